"""Writing files so that a crash or a full disk loses nothing, and reading the versioned JSON that we write."""

import json
import os
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import filelock

_PARTIAL_SUFFIX = ".partial"
_LOCK = ".lock"


def write_atomic(path: str | os.PathLike[str], content: bytes | str) -> None:
    """Give `path` the whole of `content` (text as UTF-8), or leave it as it was and raise an OSError that names it."""
    target = Path(path)
    partial = target.with_name(f".{uuid.uuid4().hex}{_PARTIAL_SUFFIX}")
    try:
        try:
            with partial.open("xb") as file:
                file.write(content.encode() if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise OSError(error.errno, f"cannot write {target}: {error.strerror}") from None


def is_vacant(folder: Path) -> bool:
    """Whether `folder` is missing or holds nothing but what `claim` or a killed `write_atomic` left."""
    if not folder.exists():
        return True
    return folder.is_dir() and all(path.name.endswith((_PARTIAL_SUFFIX, _LOCK)) for path in folder.iterdir())


@contextmanager
def claim(folder: Path) -> Iterator[None]:
    """Create `folder` if need be, and keep other commands out of it. The claim ends with the process, however it ends."""
    folder.mkdir(parents=True, exist_ok=True)
    lock = filelock.FileLock(folder / _LOCK)
    try:
        lock.acquire(timeout=0)
    except filelock.Timeout:
        raise ValueError(f"{folder} is in use by another command") from None
    try:
        yield
    finally:
        lock.release()


def write_document(path: Path, kind: str, version: int, content: Mapping[str, Any]) -> None:
    """Write `content` as JSON, marked with its format and version."""
    write_atomic(path, format_document(kind, version, content))


def format_document(kind: str, version: int, content: Mapping[str, Any]) -> str:
    return json.dumps({"format": kind, "version": version, **content}, indent=2, allow_nan=False) + "\n"


def read_document(path: Path, kind: str, version: int) -> dict[str, Any]:
    """Read what `write_document` wrote, refusing a missing, damaged, foreign or newer file."""
    try:
        text = path.read_bytes()
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from None
    return parse_document(text, str(path), kind, version)


def parse_document(text: bytes | str, source: str, kind: str, version: int) -> dict[str, Any]:
    """As `read_document`, for text that came from `source`."""
    try:
        document = json.loads(text)
    except (ValueError, RecursionError):
        raise ValueError(f"{source} is damaged: it is not valid JSON") from None
    if not isinstance(document, dict) or document.get("format") != kind or type(document.get("version")) is not int:
        raise ValueError(f"{source} is not a file of the format {kind!r}")
    if not 1 <= document["version"] <= version:
        raise ValueError(
            f"{source} has format version {document['version']}, and this mcenv reads up to {version}; upgrade mcenv"
        )
    return document


@contextmanager
def damaged(path: Path) -> Iterator[None]:
    """Report whatever goes wrong while picking a stored document apart as damage to that file."""
    try:
        yield
    except KeyError as error:
        raise ValueError(f"{path} is damaged: it lacks {error}") from None
    except (TypeError, ValueError, AttributeError, IndexError) as error:
        raise ValueError(f"{path} is damaged: {error}") from None
