"""Recording what a user's function imports and opens, through Python's audit events.

No other way to read a file is followed. The usual ones are noticed, so that a run can warn.
"""

import ast
import math
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from pkgutil import resolve_name
from types import FrameType
from typing import Any

from cfmimo.errors import InputError
from cfmimo.io.stamps import Stamp, cache_folder, stamp
from cfmimo.pipeline.code.dependencies import Dependency, from_here, state
from cfmimo.pipeline.code.fingerprint import PACKAGE
from cfmimo.pipeline.code.user_code import cfmimo_uses
from cfmimo.pipeline.code.user_imports import is_installed

_SYSTEM_FOLDERS = ("/proc/", "/sys/", "/etc/", "/run/systemd/", "/usr/lib", "/usr/share/")
_CACHE_SUFFIXES = (".pyc", ".nbi", ".nbc")  # Python's and Numba's
_CLOCK_TICK_SECONDS = 0.02  # by which the date of a file can lag
_PROCESS = "starts a process"
_UNFOLLOWED = {
    "os.fork": _PROCESS,
    "os.posix_spawn": _PROCESS,
    "os.system": _PROCESS,
    "subprocess.Popen": _PROCESS,
    "cfmimo.start": _PROCESS,
    "os.listdir": "lists a folder",
    "os.scandir": "lists a folder",
    "sqlite3.connect": "opens a database",
    "cfmimo.readlink": "resolves a link",
}
_WRITING = ("os.mkdir", "os.rename", "os.remove")
_EVENTS = {"open", "import", "ctypes.dlopen", *_WRITING, *_UNFOLLOWED}
# These list folders to find code, and not data.
_CODE_FINDERS = ("importlib", "numba", "threadpoolctl", "cfmimo.model.fast")

_active: list["FileWatcher"] = []  # the last one gets the events


def _on_event(event: str, arguments: tuple[Any, ...]) -> None:
    if _active and event in _EVENTS and not _is_housekeeping(event, sys._getframe(1)):
        _active[-1].note(event, *arguments)


@cache
def _listen() -> None:
    """Once a process, since a hook cannot be removed."""
    sys.addaudithook(_on_event)


def _is_library(path: Path) -> bool:
    return path.is_relative_to(PACKAGE) or path.parent == cache_folder() or is_installed(path)


def _is_housekeeping(event: str, frame: FrameType | None) -> bool:
    """Whether the watcher itself raised it, or a library that is being imported or seeks code."""
    while frame:
        module = frame.f_globals.get("__name__", "")
        if module == "cfmimo.pipeline.code.user_function":
            break
        if frame.f_code.co_name == "<module>":
            return _is_library(Path(frame.f_code.co_filename))
        if frame.f_code is _on_event.__code__:
            return True
        if event in _UNFOLLOWED and module.startswith(_CODE_FINDERS):
            return True
        frame = frame.f_back
    return False


@cache
def _announcing_class(opener: type) -> type:
    """A subclass that raises the event that `open` does."""

    def announce_and_open(self: Any, *arguments: Any, **options: Any) -> None:
        path = arguments[0] if arguments else options.get("name", options.get("filename"))
        mode = arguments[1] if len(arguments) > 1 else options.get("mode", "r")
        sys.audit("open", path, mode, os.O_RDONLY if mode == "r" else os.O_RDWR)
        opener.__init__(self, *arguments, **options)  # type: ignore[misc]

    return type(opener.__name__, (opener,), {"__init__": announce_and_open})


def _announcing_function(function: Callable[..., Any]) -> Callable[..., Any]:
    def announce_and_call(*arguments: Any, **options: Any) -> Any:
        sys.audit(f"cfmimo.{function.__name__}", *arguments)
        return function(*arguments, **options)

    return announce_and_call


# What raises no event by itself, and is replaced while a function runs.
_SILENT: dict[str, Callable[[Any], Any]] = {
    "h5py.File": _announcing_class,
    "netCDF4.Dataset": _announcing_class,
    "multiprocessing.process.BaseProcess.start": _announcing_function,
    "os.readlink": _announcing_function,
}


def _users_path(given: Any) -> Path | None:
    """None for a descriptor, and for what belongs to the system or to a library."""
    if not isinstance(given, str | bytes | os.PathLike):
        return None
    path = Path(os.fsdecode(given)).absolute()
    is_foreign = str(path).startswith(_SYSTEM_FOLDERS) or "__pycache__" in path.parts
    return None if is_foreign or path.suffix in _CACHE_SUFFIXES or _is_library(path) else path


class FileWatcher:
    """The files that one function uses while it is `active`. What it writes itself is left out."""

    def __init__(self) -> None:
        self._study_folder = Path.cwd()
        self._found: dict[Dependency, str | None] = {}  # all but files
        self._code: dict[Path, str | None] = {}  # as it was when it was loaded
        self._read: dict[Path, Stamp | None] = {}  # as they were when first opened
        self._written: set[Path] = set()  # files, and folders with all that they hold
        self._first_process = math.inf  # when it first started another

    @contextmanager
    def active(self) -> Iterator[None]:
        from unittest.mock import patch  # it loads slowly

        _listen()
        with ExitStack() as stack:
            for name, announcing in _SILENT.items():
                stack.enter_context(patch(name, announcing(resolve_name(name))))
            _active.append(self)
            stack.callback(_active.pop)
            yield

    def note(self, event: str, *arguments: Any) -> None:
        if event in _UNFOLLOWED:
            self._note_unfollowed(_UNFOLLOWED[event], *arguments)
        elif event in _WRITING:
            paths = filter(None, map(_users_path, arguments))
            self._written.update(path for path in paths if not path.is_dir())
        elif event == "import":
            self._note_open(arguments[1])  # given for a compiled module
        else:
            self._note_open(*arguments)

    def note_named(self, value: Any) -> None:
        """Count each existing file that `value` names, since C code or a program may read it."""
        if isinstance(value, list | dict):
            for item in value.values() if isinstance(value, dict) else value:
                self.note_named(item)
        elif isinstance(value, str):
            self._note_text(value)
            if (found := stamp(Path(value))) and (path := _users_path(value)):
                self._read.setdefault(path, found)

    def _note_text(self, text: str) -> None:
        """A path that spells out the study folder's name leads back there from any copy."""
        if self._study_folder.name in Path(text).parts:
            self._found[Dependency("place", text)] = str(self._study_folder)

    def _note_open(self, given: Any, mode: Any = None, flags: int = os.O_RDONLY) -> None:
        if not (path := _users_path(given)):
            return
        if flags & (os.O_WRONLY | os.O_RDWR):
            self._written.add(path)
        self._read.setdefault(path, stamp(path))
        if path.suffix == ".py" and path not in self._code:
            self._note_code(path)

    def _note_code(self, path: Path) -> None:
        self._code[path] = state(Dependency("file", str(path)))
        with suppress(OSError, SyntaxError, ValueError):  # the import reports that
            tree = ast.parse(path.read_bytes())
            for module, name in cfmimo_uses(tree):
                used = Dependency("cfmimo", f"{module}:{name}")
                self._found[used] = state(used)
            for node in ast.walk(tree):
                if isinstance(node, ast.Constant):
                    self._note_text(str(node.value))

    def _note_unfollowed(self, doing: str, given: Any = None, *_: Any) -> None:
        if doing == _PROCESS:
            self._first_process = min(self._first_process, time.time())
        elif not (path := _users_path("." if given is None else given)) or self._has_made(path):
            return
        self._found[Dependency("unfollowed", doing)] = None

    def _has_made(self, path: Path) -> bool:
        return not self._written.isdisjoint([path, *path.parents])

    def _is_its_output(self, path: Path) -> bool:
        """Whether the function made or changed the file, or a process that it started did."""
        if self._has_made(path.parent):
            return True
        if (now := stamp(path)) is None or now != self._read[path]:
            return path in self._written or self._first_process < math.inf
        return path.stat().st_ctime > self._first_process - _CLOCK_TICK_SECONDS

    def finished(self) -> dict[Dependency, str | None]:
        """Raises InputError if a file was saved while the function used it."""
        record = dict(self._found)
        for path, was in self._read.items():
            if path.is_dir() or self._is_its_output(path):
                continue
            file = Dependency("file", from_here(path))
            record[file] = self._code.get(path) or state(file)
            if path not in self._code and stamp(path) != was:
                raise InputError(
                    f"{file.name} changed during the run. Run again. If your function makes that "
                    "file, keep it in a tempfile.TemporaryDirectory."
                )
        return record
