"""The cache of compiled kernels.

A kernel's machine code includes the kernels that it calls and the constants that it reads, wherever they are defined,
but numba's own cache watches one file. This one follows all the source that the kernel's module imports.
"""

import hashlib
import pickle
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, serialize

from mcenv.storage import files

_IMPORT = re.compile(r"^(?:from ([\w.]+) )?import (\([^)]*\)|.*)", re.MULTILINE)
_SEAL = hashlib.sha256().digest_size


class KernelCache(caching.FunctionCache):
    """numba's cache, in numba's folders, on sealed files."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stem = Path(self._cache_path, f"{function.__module__}.{function.__name__}.{sys.implementation.cache_tag}")
        self._cache_file = _SealedFiles(stem, _stamp(Path(function.__code__.co_filename), function.__module__))

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):
            super().save_overload(sig, data)


class _SealedFiles:
    """A file for each signature and processor. One whose seal does not fit its content and our source is ignored."""

    def __init__(self, stem: Path, stamp: bytes) -> None:
        self._stem, self._stamp = stem, stamp

    def load(self, key: tuple[Any, ...]) -> Any:
        with suppress(OSError):
            content = self._path(key).read_bytes()
            if content[:_SEAL] == self._seal(content[_SEAL:]):
                return pickle.loads(content[_SEAL:])
        return None

    def save(self, key: tuple[Any, ...], code: Any) -> None:
        content = serialize.dumps(code)
        files.write_atomic(self._path(key), self._seal(content) + content)

    def flush(self) -> None:
        for path in self._stem.parent.glob(f"{self._stem.name}.*.nbc"):
            path.unlink(missing_ok=True)

    def _path(self, key: tuple[Any, ...]) -> Path:
        signature, processor, *_ = key
        return Path(f"{self._stem}.{hashlib.sha256(repr((signature, processor)).encode()).hexdigest()[:16]}.nbc")

    def _seal(self, content: bytes) -> bytes:
        return hashlib.sha256(self._stamp + content).digest()


@cache
def _stamp(file: Path, module: str) -> bytes:
    """A digest of the compiler's version, of this module, and of all beside it that it imports, however indirectly."""
    root = file.parents[module.count(".") + (file.name == "__init__.py")]
    roots = root, Path(__file__).parents[2]
    found = [file]
    for source in found:
        found += [path for path in _read(source, roots)[1] if path not in found]
    return hashlib.sha256(numba.__version__.encode() + b"".join(_read(path, roots)[0] for path in found)).digest()


@cache
def _read(file: Path, roots: tuple[Path, ...]) -> tuple[bytes, tuple[Path, ...]]:
    """The file's digest, and the files that it imports. Libraries are left out, even if installed under `roots`."""
    content = file.read_bytes()
    imported = []
    for origin, listed in _IMPORT.findall(content.decode()):
        for name in re.findall(r"[\w.]+", re.sub(r" as \w+|#.*", "", listed)):
            parts = (f"{origin}.{name}" if origin else name).split(".")
            if parts[0] in ("mcenv", "baselines", "agents"):
                imported.append(_source_of(parts, roots))
    return hashlib.sha256(content).digest(), tuple(dict.fromkeys(imported))


def _source_of(parts: list[str], roots: tuple[Path, ...]) -> Path:
    """The file of the module that has this dotted name, or else of the one that defines it."""
    for name in parts, parts[:-1]:
        for root in roots:
            for path in root.joinpath(*name, "__init__.py"), root.joinpath(f"{'/'.join(name)}.py"):
                if path.is_file():
                    return path
    raise FileNotFoundError(".".join(parts))
