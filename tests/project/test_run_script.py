"""What ./run installs, and with which tool. Python, pip and uv are stand-ins that keep a log."""

import shutil
from pathlib import Path

import pytest
from support import ROOT, command

PYTHON = """#!/bin/sh
case "$*" in
"-m venv "*) mkdir -p "$4/bin" && for x in python pip uv cfmimo; do cp "$0" "$4/bin/$x"; done ;;
*"config list") printf '%s\\n' "$SETTINGS" ;;
*"--only-binary uv"*) ;;
"-m pip "*) echo "pip $*" >>"$LOG" ;;
"pip install "*) echo "uv $* $UV_DEFAULT_INDEX $SSL_CERT_FILE" >>"$LOG" && exit "$UV_STATUS" ;;
esac
"""


@pytest.fixture
def installs(folder):
    for name in ("run", "requirements.lock", "pyproject.toml"):
        shutil.copy(ROOT / name, name)
    Path("python").write_text(PYTHON)
    Path("python").chmod(0o755)

    def run(target, settings="", uv_status=0):
        (log := folder / "log").write_text("")
        env = {
            "PYTHON": folder / "python",
            "LOG": log,
            "SETTINGS": settings,
            "UV_STATUS": uv_status,
        }
        command("./run", target, env={name: str(value) for name, value in env.items()})
        return log.read_text().splitlines()

    return run


def test_the_extras_come_when_they_are_first_needed(installs):
    (first,) = installs("figures")
    assert first.startswith("uv ") and "-c requirements.lock -e . " in first
    assert not installs("summary")
    (second,) = installs("docs")
    assert "-e .[dev,docs] " in second
    assert not installs("test") + installs("figures")


def test_uv_gets_the_mirror_that_pip_would_take(installs):
    settings = [
        ":env:.cert='/site/our ca.pem'",
        "global.extra-index-url='https://extra.invalid'",
        "global.index-url='https://old.invalid'",
        "install.index-url='https://mirror.invalid/simple'",
    ]
    (line,) = installs("figures", "\n".join(settings))
    assert line.endswith(" https://mirror.invalid/simple /site/our ca.pem")


@pytest.mark.parametrize(
    ("settings", "uv_status", "tools"),
    [("", 2, ["uv", "pip"]), (":env:.no-index='1'", 0, ["pip"]), ("global.proxy='p'", 0, ["pip"])],
)
def test_pip_takes_over_where_uv_cannot_follow(installs, settings, uv_status, tools):
    assert [line.split()[0] for line in installs("figures", settings, uv_status)] == tools
