"""Compiling kernels once per machine, and safely when many jobs start together.

A kernel is called from Python, and a subroutine only from compiled code. Both may use subroutines
and constants from their own folder and from this one, and from nowhere else: see `kernel_cache`.
"""

import pickle
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property, update_wrapper
from pathlib import Path
from typing import Any

import numba
from llvmlite import binding as llvm
from numba.extending import models, register_model

from cfmimo.model.fast.kernel_cache import cache_folder
from cfmimo.timings import timed

# Sums may be reordered, so that they vectorise. NaN and infinity keep their meaning.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}


def compiling() -> bool:
    """Whether kernels can be used. Where not, as under NUMBA_DISABLE_JIT=1, take the plain twin."""
    return not numba.config.DISABLE_JIT


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that Python calls. One process compiles, and the others load it.

    Nothing is compiled, read or written before the first call.
    """
    compiled = None

    def call(*arguments: Any) -> Any:
        nonlocal compiled
        if compiled is None:
            with timed("compilation"):
                compiled = _compiled(function, arguments) if compiling() else function
        return compiled(*arguments)

    return update_wrapper(call, function)


def subroutine(function: Callable[..., Any]) -> Any:
    """Compile a function that other compiled functions call."""
    return _Subroutine(function)


def inlined(function: Callable[..., Any]) -> Any:
    """A subroutine with one caller, into which it is pasted.

    Numba compiles each subroutine anew with all that it calls, so every level of calls costs time.
    """
    return _dispatcher(function, inline="always")


def prepare() -> None:
    """Load Numba's own tables, as the first kernel would, so that forked processes share them."""
    if compiling():
        numba.core.registry.cpu_target.target_context.refresh()


def _dispatcher(function: Callable[..., Any], **options: Any) -> Any:
    return numba.njit(
        function, fastmath=_FAST_MATH, error_model="numpy", no_cfunc_wrapper=True, **options
    )


def _compiled(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    """From the cache if possible. A cache that fails costs only the time to compile."""
    signature = tuple(map(numba.typeof, arguments))
    folder = cache_folder(Path(function.__code__.co_filename), function.__name__)
    if folder is not None:
        try:
            with _one_at_a_time(folder.with_name(f"{folder.name}.lock")):
                return _compile(_cached_dispatcher(function, folder), signature)
        except (OSError, EOFError, pickle.UnpicklingError):  # unwritable, full or damaged
            shutil.rmtree(folder, ignore_errors=True)
    return _compile(_dispatcher(function), signature)


def _cached_dispatcher(function: Callable[..., Any], folder: Path) -> Any:
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        dispatcher = _dispatcher(function, cache=True)
    except RuntimeError as error:  # Numba found no place at all
        raise PermissionError(folder) from error
    finally:
        numba.config.CACHE_DIR = usual
    # Where Numba cannot write, it turns to __pycache__, which outlives edits to a callee.
    if not Path(dispatcher.stats.cache_path).is_relative_to(folder):
        raise PermissionError(folder)
    return dispatcher


def _compile(dispatcher: Any, signature: tuple[Any, ...]) -> Any:
    with _repeatable_loops():
        dispatcher.compile(signature)
    return dispatcher


@contextmanager
def _one_at_a_time(lock_path: Path) -> Iterator[None]:
    with lock_path.open("w") as lock:
        with suppress(ImportError, OSError):  # without a lock, jobs only repeat the compilation
            import fcntl

            fcntl.flock(lock, fcntl.LOCK_EX)
        yield


@contextmanager
def _repeatable_loops() -> Iterator[None]:
    """Make a loop round alike wherever its arrays lie in memory.

    A loop's vector and scalar forms round differently. With a vector epilogue, LLVM chooses between
    them by the distance of the arrays too, and without one by the loop's length alone.
    """
    llvm.set_option("cfmimo", "-enable-epilogue-vectorization=false")
    try:
        yield
    finally:
        llvm.set_option("cfmimo", "-enable-epilogue-vectorization=true")


class _SubroutineType(numba.types.Dispatcher):
    """Takes a constant argument as its type. Numba would compile anew for each constant."""

    def get_call_type(self, context: Any, args: Any, kws: Any) -> Any:
        return super().get_call_type(context, tuple(map(numba.types.unliteral, args)), kws)


register_model(_SubroutineType)(models.OpaqueModel)


class _Subroutine:
    """A function for compiled callers. A call from Python, as in a test, compiles it apart."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        update_wrapper(self, function)

    @cached_property
    def _for_kernels(self) -> Any:
        return _dispatcher(self._function, no_cpython_wrapper=True)

    @cached_property
    def _for_python(self) -> Any:
        return _dispatcher(self._function)

    @property
    def _numba_type_(self) -> Any:
        """Numba's hook for objects that compiled code refers to."""
        return _SubroutineType(self._for_kernels)

    def __call__(self, *arguments: Any) -> Any:
        return self._for_python(*arguments)
