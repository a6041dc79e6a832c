"""Loading a user's function, and calling it."""

import json
import pickle
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import chdir, contextmanager
from importlib.machinery import PathFinder
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from random import Random
from typing import Any

from cfmimo.errors import InputError
from cfmimo.io.given import Given
from cfmimo.model.choices import Facts, declare, facts_of, normalised
from cfmimo.pipeline.code.dependencies import Dependency, Record, state
from cfmimo.pipeline.code.fingerprint import digest
from cfmimo.pipeline.code.recording import FileWatcher
from cfmimo.pipeline.code.user_code import import_roots
from cfmimo.pipeline.code.user_imports import SourceLoader, UserImports

# JSON takes only text as keys, so settings hold any other mapping as {PAIRS: [[key, value], …]}.
PAIRS = "key_value_pairs"


def _mapping(stored: dict[str, Any]) -> dict[Any, Any]:
    return dict(stored.get(PAIRS, stored))


def _options(stored: dict[str, Any]) -> dict[str, Any]:
    """A copy for each call, as the user wrote them."""
    return json.loads(json.dumps(stored), object_hook=_mapping)


@contextmanager
def _explaining(name: str, script: Path) -> Iterator[None]:
    """Tell an exception in a user's code by the last line of their file that it passed."""
    try:
        yield
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [f.lineno for f in frames if Path(f.filename).resolve() == script.resolve()]
        place = f" at line {lines[-1]}" if lines else ""
        raised = "" if isinstance(error, InputError) else f" raised {type(error).__name__}"
        raise InputError(f"{name}{raised}{place}: {error}") from error


def given_function(given: Given, facts: Facts) -> Callable[..., Any]:
    """A function from the caller's own process, which is called as one from a file is."""
    code = getattr(given.value, "__code__", None)

    @declare(**facts)
    def call(*arguments: Any, **stored_options: Any) -> Any:
        with _explaining(given, Path(code.co_filename if code else "")):
            return given.value(*arguments, **_options(stored_options))

    call.__name__ = str(given)
    return call


def _import_name(script: Path) -> str | None:
    """The name under which a worker process finds the file, unless another module has it."""
    spec = PathFinder.find_spec(script.stem, [*sys.path, str(script.parent)])
    is_free = script.stem not in sys.builtin_module_names
    return script.stem if is_free and spec and spec.origin == str(script) else None


class UserFunction:
    """A user's FILE.py:FUNCTION, with its own modules, and a record of all that it uses.

    Its exceptions become InputErrors that name it.
    """

    def __init__(self, name: str, script: Path, function: str) -> None:
        self.__name__, self._script, self._folder = name, script, Path.cwd()
        self._imports, self._watcher = UserImports(import_roots(script)), FileWatcher()
        private_name, file = f"cfmimo_user_{digest(str(script))}", script.resolve()
        loader = SourceLoader(_import_name(file) or private_name, str(file))
        spec = spec_from_file_location(loader.name, file, loader=loader)
        assert spec is not None
        module = module_from_spec(spec)
        # What Numba or pickle has cached may go by either name.
        self._imports.modules = {private_name: module, loader.name: module}
        with self._running():
            loader.exec_module(module)
            self._function = getattr(module, function)
            self._folder = Path.cwd()  # every call starts where the file's top level has gone
        self._generators_at_start = self._generator_states()

    @contextmanager
    def _running(self) -> Iterator[None]:
        explaining = _explaining(self.__name__, self._script)
        with explaining, chdir(self._folder), self._watcher.active(), self._imports.active():
            yield

    def __call__(self, /, *arguments: Any, **stored_options: Any) -> Any:
        options = _options(stored_options)
        self._watcher.note_named(options)
        with self._running():
            return self._function(*arguments, **options)

    def _generator_states(self) -> dict[str, bytes]:
        """Of the random generators among its modules' variables and its own defaults."""
        # Not at the top: a job imports this module before it limits NumPy's threads.
        from numpy.random import Generator, RandomState

        values = [item for m in self._imports.modules.values() for item in vars(m).items()]
        values += [("a default", v) for v in getattr(self._function, "__defaults__", None) or ()]
        return {
            name: pickle.dumps(value)
            for name, value in values
            if type(value) in (Generator, RandomState, Random)
        }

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
        """Raises InputError if a file was saved while the function used it."""
        modules = [Dependency("module", name) for name in self._imports.found_on_path]
        drawn_from = self._generator_states().items() - self._generators_at_start.items()
        generators = [Dependency("generator", name) for name, _ in drawn_from]
        return {each: state(each) for each in modules + generators} | self._watcher.finished()
