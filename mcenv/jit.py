"""How numba kernels are compiled, in one place."""

from collections.abc import Callable
from typing import Any

import numba


def kernel(function: Callable[..., Any], **options: Any) -> Any:
    """Compile `function` on first use, without the GIL, and keep the machine code on disk."""
    options = {"nogil": True, "error_model": "numpy", **options}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # Neither the install folder nor the user's cache folder can be written.
        return numba.njit(**options)(function)


def lean_kernel(function: Callable[..., Any]) -> Any:
    """A `kernel` that allocates nothing and returns no array.

    It skips numba's atomic reference counts, which cost more than the arithmetic in small kernels and make threads
    wait for each other.
    """
    return kernel(function, _nrt=False)
