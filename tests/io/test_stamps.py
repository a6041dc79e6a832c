import hashlib
from pathlib import Path

import pytest

from cfmimo.io import stamps


@pytest.fixture
def file(folder, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(folder / "cache"))
    return Path("w.txt")


def test_a_large_file_is_hashed_again_only_once_it_is_saved(file, monkeypatch):
    monkeypatch.setattr(stamps, "_LARGE_BYTES", 0)
    monkeypatch.setattr(stamps, "_COARSEST_CLOCK_SECONDS", -1)
    hashed, plain = [], hashlib.file_digest
    monkeypatch.setattr(hashlib, "file_digest", lambda *given: hashed.append(1) or plain(*given))
    for content in (b"1", b"22"):
        file.write_bytes(content)
        expected = hashlib.sha256(content).hexdigest()
        assert [stamps.file_digest(file) for _ in range(2)] == [expected, expected]
    assert len(hashed) == 2


def test_nothing_is_remembered_of_a_file_that_was_just_saved(file):
    file.write_text("1")
    assert [stamps.remembered(file, "count", lambda n=n: n) for n in (1, 2)] == [1, 2]
