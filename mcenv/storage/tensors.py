"""Files of named arrays with a versioned JSON header. They are safetensors, so opening one runs no code."""

import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import safetensors
import safetensors.numpy

from mcenv.storage import files

Arrays = dict[str, np.ndarray]


def write(path: Path, kind: str, version: int, header: Mapping[str, Any], arrays: Arrays) -> None:
    arrays = {name: np.asarray(array, order="C") for name, array in arrays.items()}
    metadata = {"mcenv": files.format_document(kind, version, {**header, "crc32": _checksum(arrays)})}
    files.write_atomic(path, safetensors.numpy.save(arrays, metadata))


def read(path: Path, kind: str, version: int) -> tuple[dict[str, Any], Arrays]:
    """The header and the arrays, refusing a missing, damaged, foreign or newer file."""
    if not path.is_file():
        raise ValueError(f"there is no file {path}")
    try:
        with safetensors.safe_open(path, "numpy") as file:
            header = files.parse_document((file.metadata() or {}).get("mcenv", "{}"), str(path), kind, version)
            names = file.keys()
            arrays = {name: file.get_tensor(name) for name in names}
    except (TypeError, AttributeError) as error:
        raise ValueError(f"{path} is damaged: it holds a type of number that mcenv never writes ({error})") from None
    except safetensors.SafetensorError as error:
        raise ValueError(f"{path} is damaged or not a safetensors file: {error}") from None
    if header.pop("crc32", None) != _checksum(arrays):
        raise ValueError(f"{path} is damaged: its numbers do not match its checksum")
    return header, arrays


def _checksum(arrays: Arrays) -> int:
    return zlib.crc32(b"".join(name.encode() + arrays[name].tobytes() for name in sorted(arrays)))
