"""What all kinds of workers share: their interface, and how a task travels and runs.

A task is `function(shared, *arguments)`. `shared` holds what is large, such as sites and weights, and travels once.
"""

import io
import pickle
import threading
from collections.abc import Callable, Collection
from functools import lru_cache
from pathlib import Path
from typing import Any, Protocol

_ONE_AT_A_TIME = threading.Lock()


class Workers(Protocol):
    size: int  # How many tasks can run at once. A cluster's changes as workers come and go.

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Start a task, and return its ticket."""

    def first_done(self, tickets: Collection[Any]) -> tuple[Any, Any]:
        """Wait for one of these tasks. Returns its ticket and its result, or raises what it raised."""


class _Portable(pickle.Pickler):
    def reducer_override(self, item: Any) -> Any:
        # Windows cannot make a PosixPath, nor the others a WindowsPath, so a path arrives as the worker's own kind.
        return (Path, (item.as_posix(),)) if isinstance(item, Path) else NotImplemented


def pack(item: Any) -> bytes:
    """A pickle that a worker on any system can open."""
    buffer = io.BytesIO()
    try:
        _Portable(buffer).dump(item)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise ValueError(f"workers can only run what they can import from a module, so use one job: {error}") from None
    return buffer.getvalue()


def run_packed(shared: bytes, call: bytes) -> Any:
    """Run `call`, a packed function and its arguments, on a worker.

    Tasks take turns: they are timed, and training seeds the process's global generators.
    """
    with _ONE_AT_A_TIME:
        function, arguments = _unpack(call)
        return function(_unpack_once(shared), *arguments)


def _unpack(packed: bytes) -> Any:
    try:
        return pickle.loads(packed)
    except (ImportError, AttributeError) as error:
        raise ValueError(f"a worker cannot import what it is to run: {error}") from None


_unpack_once = lru_cache(maxsize=1)(_unpack)
