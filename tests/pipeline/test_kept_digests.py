"""The cache folder saves the parsing of our code, and changes no digest."""

import ast
from unittest.mock import Mock

import pytest

from cfmimo.io import stamps
from cfmimo.pipeline.code import fingerprint
from cfmimo.pipeline.code.recording import FileWatcher


@pytest.fixture
def new_process(folder, monkeypatch):
    """Gives a digest as a new process finds it, and whether that took any parsing."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(folder / "cache"))

    def digest_and_parsing():
        fingerprint._definitions.cache_clear()
        with monkeypatch.context() as patch:
            patch.setattr(ast, "parse", parse := Mock(wraps=ast.parse))
            found = fingerprint.code_digest([("cfmimo.stages.srs", "run")])
        return found, parse.called

    return digest_and_parsing


def test_code_is_parsed_again_only_if_a_record_is_damaged_or_the_rules_change(
    new_process, monkeypatch
):
    digest, parsed = new_process()
    assert parsed and new_process() == (digest, False)
    min(stamps.cache_folder().iterdir()).write_text('{"run": [')
    assert [new_process(), new_process()] == [(digest, True), (digest, False)]
    monkeypatch.setattr(fingerprint, "_OWN_SOURCE", b"other rules")
    assert new_process() == (digest, True)


def test_without_a_home_code_is_parsed_every_time(new_process, monkeypatch):
    digest, _ = new_process()
    monkeypatch.setattr(stamps, "user_cache_path", Mock(side_effect=RuntimeError))
    assert [new_process(), new_process()] == [(digest, True)] * 2


def test_a_users_function_that_plans_does_not_depend_on_the_records(new_process):
    new_process()
    watcher = FileWatcher()
    with watcher.active():
        new_process()
    assert watcher.finished() == {}
