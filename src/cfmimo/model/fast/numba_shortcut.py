"""Our one change to Numba's insides: a step gets no machine code of its own.

Numba optimises each function and makes machine code of it, and does both again within each caller,
at every level of calls. With this shortcut that happens once, in the kernel, and the solver
compiles in 22 processor seconds instead of 53. It overrides private methods, so it is taken only
on the releases that it was tested on. On others, steps compile in the usual way.
"""

from typing import Any

import numba
from numba.core.compiler import Compiler

# When adding a release, raise the bound in pyproject.toml too.
OLDEST_TESTED, NEWEST_TESTED = (0, 64), (0, 68)


def step_compiler() -> type:
    """The compiler for functions that only compiled code calls."""
    is_tested = OLDEST_TESTED <= numba.version_info.short <= NEWEST_TESTED
    return LinkingCompiler if is_tested else Compiler


class LinkingCompiler(Compiler):
    """Compiles a function only as far as LLVM's intermediate form, which its callers link in."""

    def define_pipelines(self) -> Any:
        context = self.state.targetctx  # a copy for this function
        library = context.codegen().create_library(self.state.func_id.func_name)
        overridden = [
            (library, "_optimize_final_module"),
            (library, "_finalize_final_module"),
            (library, "_finalized"),
            (context, "get_executable"),
        ]
        if all(hasattr(owner, name) for owner, name in overridden):
            _skip_machine_code(library)
            context.get_executable = _placeholder_entry_point
            self.state.library = library
        return super().define_pipelines()


def _skip_machine_code(library: Any) -> None:
    def skip_optimising() -> None:
        pass

    def only_mark_as_finished() -> None:
        library._finalized = True

    library._optimize_final_module = skip_optimising
    library._finalize_final_module = only_mark_as_finished


def _placeholder_entry_point(*_: Any) -> Any:
    """Numba keys a compiled function by its entry point, which must be a built-in function.

    This one is never called. A method of a new object is built in, and equal to no other.
    """
    unique = object()
    return unique.__dir__
