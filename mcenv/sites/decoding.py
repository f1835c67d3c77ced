"""From a file, as people save it, to text and to a TOML or JSON document, with messages that name the file."""

import codecs
import json
import re
import tomllib
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from mcenv.text import printable

MAX_FILE_BYTES = 64 * 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
MINUSES = "\u2212\u2010\u2011\u2012\u2013\u2014\ufe63\uff0d"
# Western words have no long run of accented letters. Cyrillic, Greek and Japanese code pages give such runs, or "ƒ".
_OTHER_CODE_PAGE = re.compile("(?![äöüÄÖÜß\u2013\u2014]{3})[^\0-\x7f]{6}|ƒ.ƒ.")
# Strings and comments are matched only so that they are skipped.
_MINUS_IN_CODE = re.compile(rf"""("(?:[^"\\\n]|\\.)*+"|'[^'\n]*+'|#[^\n]*+)|[{MINUSES}](?=\d)""")


@contextmanager
def reading(path: Path) -> Iterator[list[str]]:
    """Puts the file's name before an error, and before each note that is added to the list."""
    notes: list[str] = []
    try:
        yield notes
    except (ValueError, OverflowError) as error:
        raise ValueError(printable(f"{path}: {error}")) from None
    notes[:] = [printable(f"{path}: {note}") for note in notes]


def warn(notes: Iterable[str]) -> None:
    for note in notes:
        warnings.warn(note, stacklevel=3)


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise ValueError("it is not a regular file")
        if path.stat().st_size > limit:
            raise ValueError(f"the file is larger than the limit of {limit // 2**20} MiB")
        return path.read_bytes()
    except OSError as error:
        raise ValueError(f"cannot read it: {error.strerror}") from None


def text_of(content: bytes) -> str:
    """The text, with plain line ends. Without a byte-order mark it is UTF-16 if it looks so, UTF-8, or Windows-1252."""
    encodings = [encoding for mark, encoding in _MARKS if content.startswith(mark)][:1]
    if not encodings and b"\0" in content[:4096]:
        encodings = ["utf-16-le" if content[1:4096:2].count(0) > content[:4096:2].count(0) else "utf-16-be"]
    for encoding in encodings or ["utf-8", "cp1252"]:
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" in text:
            break
        if encoding == "cp1252" and re.search(rb"[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}", content):
            # One name could then be read in two spellings, and so as two tenants.
            raise ValueError("it seems to mix UTF-8 with another encoding; save it as UTF-8")
        if encoding == "cp1252" and (garbled := _OTHER_CODE_PAGE.search(text)):
            raise ValueError(f"it is not UTF-8, and as Windows-1252 it reads {garbled[0]!r}; save it as UTF-8")
        text = text.lstrip("\ufeff").rstrip("\x1a")
        for line_end in "\r\r\n", "\r\n", "\r", "\x85", "\u2028", "\u2029":
            text = text.replace(line_end, "\n")
        if not text or text.isspace():
            raise ValueError("the file is empty")
        return text
    raise ValueError("it is not text in UTF-8, UTF-16 or Windows-1252; save it as UTF-8")


def document_of(text: str, suffix: str) -> dict[str, Any]:
    text = _MINUS_IN_CODE.sub(lambda match: match[1] or "-", text)
    try:
        document = tomllib.loads(text) if suffix == ".toml" else json.loads(text, object_pairs_hook=_without_repeats)
    except (tomllib.TOMLDecodeError, json.JSONDecodeError) as error:
        raise ValueError(f"it is not valid {suffix[1:].upper()}: {error}") from None
    except RecursionError:
        raise ValueError("it is nested too deeply") from None
    if not isinstance(document, dict):
        raise ValueError("it must hold an object with stations and tenants")
    return document


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    document: dict[str, Any] = {}
    for key, item in pairs:
        if key in document:
            raise ValueError(f"the key {key!r} stands twice in one object")
        document[key] = item
    return document
