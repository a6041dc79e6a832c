"""The fast routes, and what their Numba kernels are built with.

Each route gives the numbers of a plain function elsewhere in `model`, says what it assumes, and is
taken only where that holds.
"""

# First of all, since it notes the state of the sources before any kernel is imported.
from cfmimo.model.fast import kernel_cache  # noqa: F401
