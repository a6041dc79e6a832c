"""`cfmimo pack`: a study folder with just what one target needs, to hand to someone else.

Snakemake's --archive does not serve: it takes what Git tracks and the rules' inputs, and users'
files are neither. They enter a job through its settings.
"""

import json
import os
import shlex
import shutil
import subprocess
from collections.abc import Iterator, Mapping
from fnmatch import fnmatch
from importlib.metadata import distributions
from pathlib import Path
from typing import Any

from humanize import naturalsize

from cfmimo.cli.options import config_from, print_warnings
from cfmimo.errors import InputError
from cfmimo.io.netcdf import read_attrs
from cfmimo.io.readers.opening import split_variable
from cfmimo.pipeline.code.data_files import files_in
from cfmimo.pipeline.code.dependencies import recorded
from cfmimo.pipeline.code.user_code import script_files
from cfmimo.pipeline.config.reading import BASE_FILE
from cfmimo.pipeline.config.study import read_study
from cfmimo.pipeline.config.yaml_text import as_yaml, read_yaml
from cfmimo.pipeline.planning.plan import STUDY_FOLDER, Plan
from cfmimo.pipeline.shipped import own_or_shipped, workflow_root

_ELSEWHERE = Path("elsewhere")  # for the files that lie outside the working folder
_EXPECTED = Path("expected")
_README = """\
# {target}

This folder holds the settings, code and data that `{target}` needs. It was made with
cfmimo {cfmimo} on Python {python}. Install that cfmimo, and then:

    pip install -r requirements.txt
    {command}

`results/` should then have the files of `expected/`.
"""


def _absolute(path: str | Path) -> Path:
    return Path(os.path.normpath(Path(path).expanduser().absolute()))


def _place(path: Path) -> Path:
    """Where a file goes in the new folder. Files keep their places relative to each other."""
    if path.is_relative_to(Path.cwd()):
        return path.relative_to(Path.cwd())
    if any(path.is_relative_to(workflow_root() / name) for name in ("config", "examples")):
        return path.relative_to(workflow_root())
    return _ELSEWHERE / path.relative_to(path.anchor)


def _covers(named: Path, file: Path) -> bool:
    """Whether a setting that names a file, a folder or a pattern leads to `file`."""
    return file.is_relative_to(named) or fnmatch(str(file), str(named))


class _Contents:
    """The user's files that a planned target uses, by absolute path."""

    def __init__(self, plan: Plan, target: str) -> None:
        self.files = {
            _absolute(split_variable(source["path"])[0]) for source in plan.context.data_sources
        }
        self.import_folders: set[Path] = set()  # that jobs had on `sys.path`
        self.places: set[str] = set()  # texts in the user's code that spell out the study folder
        self._reachable: set[Path] = set()  # files and folders that the new settings lead to
        for job in plan.jobs.values():
            for reference, source in job.node.user_files.items():
                if source["kind"] == "function":
                    self._add_function(plan.store, reference, source)
        sweeps = plan.target(target).points.values()
        styles = {point.scenario.config.plot.style for points in sweeps for point in points}
        self.files |= {_absolute(style) for style in styles if style and _absolute(style).is_file()}

    def _add_function(self, store: Path, reference: str, source: Mapping[str, Any]) -> None:
        script = _absolute(source["path"])
        self._reachable.add(script.parent)
        self.files |= {script, *script_files(script)}
        self.files |= set(map(_absolute, files_in(source["data_files"])))
        for (kind, name), state in recorded(store, reference):
            if kind == "file" and state:
                self.files.add(_absolute(name))
            elif kind == "place":
                self.places.add(name)
            elif kind == "module" and state:
                module = _absolute(state)
                is_package = module.stem == "__init__"
                self.import_folders.add(module.parent.parent if is_package else module.parent)

    def relocated(self, value: Any) -> Any:
        """Settings, with the new place of each file or folder that they name from afar."""
        if isinstance(value, dict):
            return {key: self.relocated(item) for key, item in value.items()}
        if isinstance(value, list):
            return [self.relocated(item) for item in value]
        if not isinstance(value, str) or not (Path(value).anchor or value[:2] in ("..", "~/")):
            return value
        for name in (value, value.rpartition(":")[0]):  # FILE:FUNCTION or FILE:NAME
            path = _absolute(name)
            if name and path != path.parent and any(_covers(path, file) for file in self.files):
                self._reachable.add(path)
                self.places.discard(value)
                return _place(path).as_posix() + value.removeprefix(name)
        return value

    def warnings(self) -> Iterator[str]:
        """Of paths in the user's code that lead out of the new folder. Ask after `relocated`."""
        for text in sorted(self.places):
            yield (
                f"your code names {text}. If that is an absolute path into this study folder, "
                "the copy will look for it here. Make it relative."
            )
        folders = self._reachable | self.import_folders
        for file in sorted(self.files):
            is_reached = any(_covers(folder, file) for folder in folders)
            if _place(file).is_relative_to(_ELSEWHERE) and not is_reached:
                yield (
                    f"your code reads {file}, which is now {_place(file)}. "
                    "Change that path in the copy."
                )


def _settings_files(plan: Plan, target: str, contents: _Contents) -> dict[Path, str | Path]:
    """For each place, a new text or the file to copy. The config is written out in full."""
    originals: dict[Path, Path] = {}
    if study := plan.studies.get(target):
        originals[STUDY_FOLDER / study.name] = study
        for name in read_study(study).configfiles:
            file = _absolute(own_or_shipped(name))
            originals[_place(file)] = file
            contents.files.add(file)
    config = plan.config.model_dump(mode="json") | {"results_dir": "results"}
    files: dict[Path, str | Path] = {
        BASE_FILE: as_yaml(contents.relocated(config), allow_unicode=True)
    }
    for place, file in originals.items():
        settings = read_yaml(file)
        relocated = contents.relocated(settings)
        files[place] = file if relocated == settings else as_yaml(relocated, allow_unicode=True)
    return files


def _results(plan: Plan, target: str) -> dict[Path, Path]:
    """The target's files. Only a run tells what the user's functions read."""
    found = {_EXPECTED / path: plan.source(path) for path in plan.target(target).delivered}
    results = {place: file for place, file in found.items() if file and file.is_file()}
    if len(results) < len(found):
        raise InputError(
            f"{target} is not up to date. Run `cfmimo run {target}` with this config first."
        )
    return results


def _commit() -> str:
    """Of a checkout, whose version number does not tell its code."""
    if not (workflow_root() / ".git").exists() or not shutil.which("git"):
        return ""
    command = ["git", "-C", str(workflow_root()), "describe", "--always", "--dirty"]
    found = subprocess.run(command, capture_output=True, text=True, check=False).stdout.strip()
    return f" (commit {found})" if found else ""


def _instructions(
    target: str, results: Mapping[Path, Path], contents: _Contents
) -> dict[Path, str]:
    """The versions are those that a table records, and for other packages the present ones."""
    table = next(file for file in results.values() if file.suffix == ".csv").with_suffix(".nc")
    used = json.loads(read_attrs(table)["versions"])
    ours, python = used.pop("cfmimo") + _commit(), used.pop("python")
    versions = {
        package.name.lower(): package.version
        for package in distributions()
        if package.name and not package.read_text("direct_url.json")  # pip could not find those
    }
    versions |= {name.lower(): version for name, version in used.items()}
    versions.pop("cfmimo", None)
    folders = os.pathsep.join(sorted(str(_place(folder)) for folder in contents.import_folders))
    command = shlex.join(["cfmimo", "run", target])
    if folders:
        command = f"PYTHONPATH={shlex.quote(folders)} {command}"
    return {
        Path("README.md"): _README.format(
            target=target, cfmimo=ours, python=python, command=command
        ),
        Path("requirements.txt"): "".join(f"{n}=={versions[n]}\n" for n in sorted(versions)),
    }


def _write(folder: Path, files: Mapping[Path, str | Path]) -> None:
    try:
        for place, content in files.items():
            (folder / place).parent.mkdir(parents=True, exist_ok=True)
            if isinstance(content, str):
                (folder / place).write_text(content, "utf-8")
            else:
                shutil.copy(content, folder / place)
    except OSError as error:
        shutil.rmtree(folder, ignore_errors=True)
        raise InputError(f"{folder}: cannot be written: {error}") from None


def main(target: str, folder: Path, configfile: list[Path], config: list[str]) -> None:
    plan = Plan(config_from(configfile, config))
    if target not in (known := ["figures", "summary", *plan.studies]):
        raise InputError(f"{target}: cannot be packed. Name one of {', '.join(known)}.")
    if os.path.lexists(folder):
        raise InputError(f"{folder}: exists already. Choose a new folder.")
    results, contents = _results(plan, target), _Contents(plan, target)
    settings = _settings_files(plan, target, contents)
    users = {_place(file): file for file in sorted(contents.files)}
    _write(folder, {**_instructions(target, results, contents), **users, **settings, **results})
    for place, file in users.items():
        print(f"{naturalsize(file.stat().st_size):>9}  {place}")
    print_warnings([*dict.fromkeys(plan.context.function_warnings), *contents.warnings()])
    print(f"Made {folder}. Its README.md says how to run it.")
