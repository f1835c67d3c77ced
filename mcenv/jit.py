"""How numba kernels are compiled, in one place."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numba

from mcenv.storage.kernels import KernelCache


def kernel(function: Callable[..., Any], **options: Any) -> Any:
    """Compile `function` on first use, without the GIL, and keep the machine code on disk."""
    compiled = numba.njit(**{"nogil": True, "error_model": "numpy", **options})(function)
    with suppress(RuntimeError, OSError):  # No folder can be written, or there is no source to follow.
        compiled._cache = KernelCache(function)
    return compiled


def lean_kernel(function: Callable[..., Any], **options: Any) -> Any:
    """A `kernel` that allocates nothing and returns no array.

    It skips numba's atomic reference counts, which cost more than the arithmetic in small kernels and make threads
    wait for each other.
    """
    return kernel(function, _nrt=False, **options)


# For kernels that only kernels call. Their wrappers for Python would take longer to compile than they do.
inner_kernel = partial(lean_kernel, no_cpython_wrapper=True, no_cfunc_wrapper=True)
inlined_kernel = partial(inner_kernel, forceinline=True)
