"""Digests of what a method is made of.

A fingerprint proves nothing, since a method can read a file or a clock. It decides how many stored scenarios are
solved again before the others are trusted.
"""

import hashlib
import inspect
import uuid
from collections.abc import Iterator, Mapping
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

import agents
import baselines
import mcenv
from agents.training.run import library_versions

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
        yield from (item.__globals__[name] for name in code.co_names if name in item.__globals__)
    elif inspect.iscode(item):
        yield from (item.co_code, item.co_consts, item.co_names)
    elif inspect.ismodule(item) or inspect.isclass(item):
        yield item.__name__
    elif hasattr(item, "get_parameters"):  # A Stable-Baselines3 model, whose attributes include buffers and clocks.
        yield from (item.policy, getattr(item.get_vec_normalize_env(), "obs_rms", None))
    elif hasattr(item, "state_dict"):  # A torch module.
        yield item.state_dict()
    elif hasattr(item, "detach"):  # A torch tensor.
        yield item.detach().cpu().numpy()
    else:
        yield from (getattr(item, "__dict__", None), *(getattr(type(item), f, None) for f in ("__call__", "predict")))


@cache
def _installation() -> bytes:
    folders = [Path(package.__path__[0]) for package in (mcenv, baselines, agents)]
    source = b"".join(file.read_bytes() for folder in folders for file in sorted(folder.rglob("*.py")))
    return hashlib.sha256(source + repr(library_versions()).encode()).digest()
