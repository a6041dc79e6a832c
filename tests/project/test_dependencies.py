"""pyproject.toml, the lock file and environment.yml agree."""

import tomllib
from importlib.metadata import requires
from itertools import chain

import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from support import ROOT

import cfmimo

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
LOCKED = [Requirement(line) for line in (ROOT / "requirements.lock").read_text().splitlines()]


def applies(requirement, extras=()):
    marker = requirement.marker
    return marker is None or any(marker.evaluate({"extra": extra}) for extra in ("", *extras))


def test_the_lock_pins_names_and_versions_only():
    assert all(not pin.url and [s.operator for s in pin.specifier] == ["=="] for pin in LOCKED)


def test_the_lock_is_exactly_what_the_project_needs():
    pins = {
        canonicalize_name(pin.name): next(iter(pin.specifier)).version
        for pin in LOCKED
        if applies(pin)
    }
    extras = PROJECT["optional-dependencies"].values()
    pending = [Requirement(text) for text in chain(PROJECT["dependencies"], *extras)]
    seen = set()
    for needed in pending:
        name = canonicalize_name(needed.name)
        assert needed.specifier.contains(pins[name], prereleases=True), needed
        if (key := (name, frozenset(needed.extras))) not in seen:
            seen.add(key)
            pending += [
                r for r in map(Requirement, requires(name) or []) if applies(r, needed.extras)
            ]
    assert {name for name, _ in seen} == set(pins)


def test_the_conda_environment_installs_the_lock():
    python, _, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert python.startswith(f"python{PROJECT['requires-python']}")
    assert pip == {"pip": ["--requirement requirements.lock", "--editable ."]}


def test_one_version():
    cited = yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))["version"]
    assert cfmimo.__version__ == PROJECT["version"] == cited
