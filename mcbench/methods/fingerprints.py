"""Digests of what a method is made of.

A fingerprint proves nothing, since a method can read a file or a clock. It decides how many stored scenarios are
solved again before the others are trusted.
"""

import hashlib
import inspect
import sys
import uuid
from collections.abc import Iterator, Mapping
from functools import cache, partial
from pathlib import Path
from types import CodeType
from typing import Any

import numpy as np

import agents
import baselines
import mcenv
from agents.training.run import library_versions

_PACKAGES = {package.__name__: Path(package.__path__[0]) for package in (mcenv, baselines, agents)}
_MOST_PARTS = 100_000
_PLAIN = type(None), bool, int, float, complex, str, bytes, Path, np.generic


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def fingerprint(*items: Any) -> str:
    """Of our own source and libraries, and of the code and data that can be reached from `items`."""
    state, waiting = hashlib.sha256(_installation()), list(items)
    seen: dict[int, Any] = {}  # It keeps the items alive, so that no two have one id.
    try:
        while waiting and len(seen) < _MOST_PARTS:
            item = waiting.pop()
            if isinstance(item, _PLAIN):
                state.update(repr(item).encode())
            elif id(item) not in seen:
                seen[id(item)] = item
                state.update(type(item).__name__.encode())
                if isinstance(item, np.ndarray) and item.dtype != object:
                    state.update(item.tobytes())
                else:
                    waiting += _parts(item)
    except Exception:  # Looking into a user's object runs its code. What cannot be read matches nothing.
        return uuid.uuid4().hex[:16]
    return state.hexdigest()[:16]


def _parts(item: Any) -> Iterator[Any]:
    if isinstance(item, Mapping):
        yield from item.items()
    elif isinstance(item, list | tuple):
        yield from item
    elif isinstance(item, set | frozenset):
        yield from sorted(repr(member) for member in item if isinstance(member, _PLAIN))
    elif isinstance(item, partial):
        yield from (item.func, item.args, item.keywords)
    elif inspect.ismethod(item):
        yield from (item.__func__, item.__self__)
    elif inspect.isfunction(item):
        code = item.__code__
        yield from (code, item.__defaults__, item.__kwdefaults__)
        yield from (cell.cell_contents for cell in item.__closure__ or ())
        if not _is_installed(item.__module__):
            yield from (item.__globals__[name] for name in _names(code) if name in item.__globals__)
    elif inspect.iscode(item):
        yield from (item.co_code, item.co_consts, item.co_names)
    elif inspect.ismodule(item) or inspect.isclass(item):
        yield item.__name__
        if not _is_installed(item.__name__ if inspect.ismodule(item) else item.__module__):
            yield from (part for name, part in vars(item).items() if name == "__call__" or not name.startswith("__"))
            yield getattr(item, "__bases__", None)
    elif hasattr(item, "py_func"):  # A numba kernel.
        yield item.py_func
    elif hasattr(item, "get_vec_normalize_env"):  # A Stable-Baselines3 model, which also holds buffers and clocks.
        yield from (item.policy, getattr(item.get_vec_normalize_env(), "obs_rms", None))
    elif hasattr(item, "state_dict"):  # A torch module.
        yield from (type(item), item.state_dict())
    elif hasattr(item, "detach") and hasattr(item, "numpy"):  # A torch tensor.
        yield item.detach().cpu().numpy()
    else:
        yield from (type(item), getattr(item, "__dict__", None))


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in filter(inspect.iscode, code.co_consts):
        yield from _names(inner)


def _is_installed(module: str | None) -> bool:
    """Whether it is ours, Python's or a library's. The state inside those differs from process to process."""
    package = (module or "").partition(".")[0]
    file = getattr(sys.modules.get(package), "__file__", None) or ""
    return package in _PACKAGES or package in sys.stdlib_module_names or "site-packages" in Path(file).parts


@cache
def _installation() -> bytes:
    source = b"".join(file.read_bytes() for folder in _PACKAGES.values() for file in sorted(folder.rglob("*.py")))
    return hashlib.sha256(source + repr(library_versions()).encode()).digest()
