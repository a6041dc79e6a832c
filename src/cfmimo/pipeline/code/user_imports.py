"""The modules of one user's file, kept apart from those of any other and of the caller."""

import sys
import sysconfig
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from glob import escape
from importlib import invalidate_caches
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType

_STANDARD_LIBRARY = Path(sysconfig.get_path("stdlib")).resolve()
_SHARED = ("__main__", "cfmimo", "numpy")  # there can be only one of each, wherever it lies


@cache
def is_installed(path: Path) -> bool:
    """Whether a file or folder belongs to Python or to a package that an installer copied."""
    if path == _STANDARD_LIBRARY or path.name in ("site-packages", "dist-packages"):
        return True
    if path == path.parent:
        return False
    return is_installed(path.parent) or (
        path.is_dir() and any(path.parent.glob(f"{escape(path.name)}-*.dist-info"))
    )


def _is_users(spec: ModuleSpec | None) -> bool:
    if not isinstance(spec, ModuleSpec) or spec.name.partition(".")[0] in _SHARED:
        return False
    if spec.has_location:
        return not is_installed(_real_path(str(spec.origin)))
    try:  # a package without an __init__ file, or a module that is built in
        folders = list(spec.submodule_search_locations or ())
    except KeyError:  # its parent package is gone
        return False
    return spec.origin is None and any(not is_installed(_real_path(f)) for f in folders)


@cache
def _real_path(path: str) -> Path:
    return Path(path).resolve()


class SourceLoader(SourceFileLoader):
    """Always compiles the source. Cached bytecode goes by date and size, and can miss an edit."""

    def get_code(self, fullname: str) -> CodeType:
        return compile(self.get_data(self.path), self.path, "exec", dont_inherit=True)


class UserImports:
    """While it is `active`, `sys.modules` and `sys.path` are those of one user's file.

    Every module that is not installed is loaded afresh for that file. One that lies beside the
    file comes before any other of its name, unless that is installed.
    """

    def __init__(self, roots: Sequence[Path]) -> None:
        self._roots = [str(root) for root in roots]
        self._path = [*sys.path, *self._roots]
        self.modules: dict[str, ModuleType] = {}
        self.found_on_path: set[str] = set()  # the modules that the caller's `sys.path` led to
        # Those that are not shared with the caller: the caller's own, and later the file's.
        self._names = {
            name
            for name, module in list(sys.modules.items())
            if _is_users(getattr(module, "__dict__", {}).get("__spec__")) and name not in _SHARED
        }
        invalidate_caches()

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        """Python calls this for each module that is not loaded yet."""
        others = (f for f in sys.meta_path if f is not self and hasattr(f, "find_spec"))
        spec = next(filter(None, (finder.find_spec(name, path, target) for finder in others)), None)
        if not spec or not _is_users(spec):
            return spec
        if path is None and not self._is_on_added_path(spec):
            beside = PathFinder.find_spec(name, self._roots)
            if beside and beside.has_location:
                spec = beside
            elif spec.has_location:
                self.found_on_path.add(name)
        if type(spec.loader) is SourceFileLoader:
            spec.loader = SourceLoader(name, str(spec.origin))
        self._names.add(name)
        return spec

    def _is_on_added_path(self, spec: ModuleSpec) -> bool:
        """Whether it was found in a folder that the file itself put on `sys.path`."""
        added = [entry for entry in sys.path if entry not in self._callers_path]
        found = PathFinder.find_spec(spec.name, added)
        return found is not None and found.origin == spec.origin

    def _taken_out(self) -> dict[str, ModuleType]:
        names = {*self._names, *self.modules}
        return {name: sys.modules.pop(name) for name in names if name in sys.modules}

    @contextmanager
    def active(self) -> Iterator[None]:
        callers_modules, self._callers_path = self._taken_out(), sys.path
        sys.modules.update(self.modules)
        sys.path = self._path
        sys.meta_path.insert(0, self)
        try:
            yield
        finally:
            sys.meta_path.remove(self)
            self._path, sys.path = sys.path, self._callers_path
            self.modules = self._taken_out()
            sys.modules.update(callers_modules)
