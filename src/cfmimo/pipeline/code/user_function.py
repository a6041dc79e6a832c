"""Loading a user's function, and calling it."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from typing import Any

from cfmimo.errors import InputError
from cfmimo.model.choices import Facts, declare, facts_of, normalised
from cfmimo.pipeline.code.dependencies import Record
from cfmimo.pipeline.code.fingerprint import digest
from cfmimo.pipeline.code.recording import FileWatcher
from cfmimo.pipeline.code.user_code import import_roots
from cfmimo.pipeline.code.user_imports import SourceLoader, UserImports


def _explained(name: str, script: Path, error: BaseException) -> InputError:
    """An exception in a user's code, told by the last line of their file that it passed."""
    frames = traceback.extract_tb(error.__traceback__)
    lines = [f.lineno for f in frames if Path(f.filename).resolve() == script.resolve()]
    place = f" at line {lines[-1]}" if lines else ""
    if isinstance(error, InputError):
        return InputError(f"{name}{place}: {error}")
    return InputError(f"{name} raised {type(error).__name__}{place}: {error}")


class UserFunction:
    """A user's FILE.py:FUNCTION, with its own modules, and a record of all that it uses.

    Its exceptions become InputErrors that name it.
    """

    def __init__(self, name: str, script: Path, function: str, watcher: FileWatcher) -> None:
        self.__name__, self._script = name, script
        self._imports, self._watcher = UserImports(import_roots(script)), watcher
        module_name, file = f"cfmimo_user_{digest(str(script))}", str(script.resolve())
        loader = SourceLoader(module_name, file)
        spec = spec_from_file_location(module_name, file, loader=loader)
        assert spec is not None
        module = self._imports.modules[module_name] = module_from_spec(spec)
        with self._running():
            loader.exec_module(module)
            self._function = getattr(module, function)

    @contextmanager
    def _running(self) -> Iterator[None]:
        try:
            with self._watcher.active(), self._imports.active():
                yield
        except (Exception, SystemExit) as error:
            raise _explained(self.__name__, self._script, error) from error

    def __call__(self, /, *arguments: Any, **options: Any) -> Any:
        self._watcher.note_named(options)
        with self._running():
            return self._function(*arguments, **options)

    def take_facts(self, declared: Facts, implied: Facts) -> None:
        """Those that the plan read from its source, which it must have now too."""
        if (found := facts_of(self._function)) != normalised(declared):
            raise InputError(
                f"{self.__name__} declares {found or 'nothing'} when it runs, but "
                f"{declared or 'nothing'} in its source. Write @declare(...) as the first line "
                f"above its `def` in {self._script}."
            )
        declare(**{**implied, **declared})(self)

    def record(self) -> Record:
        return self._watcher.finished(self._imports.found_on_path)
