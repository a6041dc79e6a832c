"""Recording what a user's function loads and opens, through Python's audit events."""

import ast
import math
import os
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from types import FrameType
from typing import Any

from cfmimo.errors import InputError
from cfmimo.io.stamps import Stamp, stamp
from cfmimo.pipeline.code.dependencies import Dependency, Record, from_here, state
from cfmimo.pipeline.code.fingerprint import PACKAGE
from cfmimo.pipeline.code.user_code import cfmimo_uses
from cfmimo.pipeline.code.user_imports import is_installed

_SYSTEM_FOLDERS = ("/proc/", "/sys/", "/etc/", "/run/systemd/", "/usr/lib", "/usr/share/")
_CACHE_SUFFIXES = (".pyc", ".nbi", ".nbc")  # Python's and Numba's
_CLOCK_TICK_SECONDS = 0.02  # by which the date of a file can lag
# Classes whose C code opens files unseen by Python.
_SILENT_OPENERS = (("h5py", "File"), ("netCDF4", "Dataset"))
# For each event, the `FileWatcher` method that takes its arguments.
_HANDLERS = {
    "open": "_on_open",
    "import": "_on_import",
    "ctypes.dlopen": "note_named",
    "sqlite3.connect": "_on_connect",
    "os.listdir": "_on_list",
    "os.scandir": "_on_list",
    "os.mkdir": "_on_make_folder",
    "os.rename": "_on_rename",
    "os.remove": "_on_remove",
    "os.system": "_on_start",
    "subprocess.Popen": "_on_start",
}

_active: list["FileWatcher | None"] = [None]  # the last one gets the events


def _on_event(event: str, arguments: tuple[Any, ...]) -> None:
    if event in _HANDLERS and (watcher := _active[-1]):
        _active.append(None)  # the handler opens files too
        try:
            if not _is_importing_a_library(sys._getframe(1)):
                getattr(watcher, _HANDLERS[event])(*arguments)
        finally:
            _active.pop()


@cache
def _listen() -> None:
    """Once a process, since a hook cannot be removed."""
    sys.addaudithook(_on_event)


def _is_library(path: Path) -> bool:
    return path.is_relative_to(PACKAGE) or is_installed(path)


def _is_importing_a_library(frame: FrameType | None) -> bool:
    """A library reads its own settings and caches while it is imported."""
    while frame and frame.f_globals.get("__name__") != "cfmimo.pipeline.code.user_function":
        if frame.f_code.co_name == "<module>":
            return _is_library(Path(frame.f_code.co_filename))
        frame = frame.f_back
    return False


@cache
def _announcing(opener: type) -> type:
    """A subclass that raises the event that `open` does."""

    def announce_and_open(self: Any, *arguments: Any, **options: Any) -> None:
        path = arguments[0] if arguments else options.get("name", options.get("filename"))
        mode = arguments[1] if len(arguments) > 1 else options.get("mode", "r")
        sys.audit("open", path, mode, os.O_RDONLY if mode == "r" else os.O_RDWR)
        opener.__init__(self, *arguments, **options)  # type: ignore[misc]

    return type(opener.__name__, (opener,), {"__init__": announce_and_open})


def _users_path(given: Any) -> Path | None:
    """None for a descriptor, and for what belongs to the system or to a library."""
    if not isinstance(given, str | bytes | os.PathLike):
        return None
    path = Path(os.fsdecode(given)).absolute()
    is_foreign = str(path).startswith(_SYSTEM_FOLDERS) or "__pycache__" in path.parts
    return None if is_foreign or path.suffix in _CACHE_SUFFIXES or _is_library(path) else path


def _import_folders() -> set[Path]:
    """Python lists these itself, and they hold much else, such as the results."""
    return {Path(entry).absolute() for entry in ["", *sys.path, *sys.path_importer_cache]}


class FileWatcher:
    """The files that one function uses while it is `active`. What it writes itself is left out."""

    def __init__(self, listed: Iterable[Path] = ()) -> None:
        """`listed` are files that the function's digest covers, so they must not change."""
        self._listed = {path: stamp(path) for path in listed}
        self._code: dict[Dependency, str | None] = {}  # as it was when it was loaded
        self._read: dict[Path, Stamp | None] = {}  # as they were when first opened
        self._written: set[Path] = set()  # files, and folders with all that they hold
        self._folders: set[Path] = set()
        self._first_program = math.inf  # when it first started another

    @contextmanager
    def active(self) -> Iterator[None]:
        _listen()
        openers = [(import_module(module), name) for module, name in _SILENT_OPENERS]
        plain = [(module, name, getattr(module, name)) for module, name in openers]
        for module, name, opener in plain:
            setattr(module, name, _announcing(opener))
        _active.append(self)
        try:
            yield
        finally:
            _active.pop()
            for module, name, opener in plain:
                setattr(module, name, opener)

    def note_named(self, value: Any) -> None:
        """Count each existing file that `value` names, since C code or a program may read it."""
        if isinstance(value, list | tuple | dict):
            for item in value.values() if isinstance(value, dict) else value:
                self.note_named(item)
        elif isinstance(value, str | bytes | os.PathLike):
            found = stamp(Path(os.fsdecode(value)))
            if found and (path := _users_path(value)):
                self._read.setdefault(path, found)

    def _on_open(self, given: Any, mode: Any, flags: int) -> None:
        if not (path := _users_path(given)):
            return
        if flags & (os.O_WRONLY | os.O_RDWR):
            self._written.add(path)
        self._read.setdefault(path, stamp(path))
        if path.suffix == ".py" and path not in self._written:
            self._note_code(path)

    def _note_code(self, path: Path) -> None:
        used = [Dependency("file", from_here(path))]
        with suppress(OSError, SyntaxError, ValueError):  # the import reports that
            uses = cfmimo_uses(ast.parse(path.read_bytes()))
            used += [Dependency("cfmimo", f"{module}:{name}") for module, name in uses]
        self._code |= {new: state(new) for new in used if new not in self._code}

    def _on_import(self, module: str, file: str | None, *_: Any) -> None:
        self.note_named(file)  # given for a compiled module

    def _on_connect(self, database: Any) -> None:
        self._on_open(database, None, os.O_RDWR)

    def _on_list(self, given: Any) -> None:
        if (folder := _users_path(given)) and folder not in _import_folders():
            self._folders.add(folder)

    def _on_make_folder(self, given: Any, *_: Any) -> None:
        if (folder := _users_path(given)) and not folder.exists():
            self._written.add(folder)

    def _on_rename(self, old: Any, new: Any, *_: Any) -> None:
        for given in (old, new):
            self._on_open(given, None, os.O_WRONLY)

    def _on_remove(self, given: Any, *_: Any) -> None:
        self._on_open(given, None, os.O_WRONLY)

    def _on_start(self, program: Any, words: Any = (), *_: Any) -> None:
        self._first_program = min(self._first_program, time.time())
        for word in [program, *words] if isinstance(words, list | tuple) else [program]:
            self.note_named(word.split() if isinstance(word, str | bytes) else None)
            self.note_named(word)

    def _is_its_output(self, path: Path) -> bool:
        """Whether the function made or changed the file, or a program that it started did."""
        if self._written.intersection(path.parents):
            return True
        if (now := stamp(path)) is None or now != self._read[path]:
            return path in self._written or self._first_program < math.inf
        return path.stat().st_ctime > self._first_program - _CLOCK_TICK_SECONDS

    def finished(self, modules: Iterable[str]) -> Record:
        """The record, with the `modules` that were found through `sys.path`.

        Raises InputError if a file was saved while the function used it.
        """
        inputs = {path: was for path, was in self._read.items() if not self._is_its_output(path)}
        data = {path: was for path, was in inputs.items() if path.suffix != ".py"}
        folders = self._folders & {path.parent for path in data}
        folders -= {path.parent for path in self._written}
        used = [Dependency("file", from_here(path)) for path in inputs if not path.is_dir()]
        used += [Dependency("module", name) for name in modules]
        used += [Dependency("folder", from_here(folder)) for folder in folders]
        record = {
            dependency: self._code.get(dependency) or state(dependency) for dependency in used
        }
        for path, was in (data | self._listed).items():
            if stamp(path) != was:
                raise InputError(
                    f"{from_here(path)} changed during the run. Run again. If your function "
                    "makes that file, keep it in a tempfile.TemporaryDirectory."
                )
        return record | {code: was for code, was in self._code.items() if code.kind == "cfmimo"}
