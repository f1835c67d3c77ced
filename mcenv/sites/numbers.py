"""Numbers as people type them into tables."""

import re
import unicodedata

from mcenv.sites.decoding import MINUSES
from mcenv.sites.tables import Cell

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_PLAIN_MINUS = str.maketrans(dict.fromkeys(MINUSES, "-"))


class NumberReader:
    """Reads one file's numbers. Whether 1,500 is one and a half or fifteen hundred depends on the others."""

    def __init__(self, comma_separated: bool) -> None:
        self._usual_mark = "." if comma_separated else ""
        self._sure: dict[str, str] = {}  # Mark: a place where it can only be a decimal mark.
        self._unsure: dict[str, str] = {}  # Mark: a place where it could group thousands.

    def read(self, cell: Cell, place: str, may_be_thousands: bool = False) -> float:
        if not isinstance(cell, str):
            return float(cell)
        text = cell.strip()
        if not text.isascii() and not any(unicodedata.category(char) == "No" for char in text):  # Such as 10².
            text = unicodedata.normalize("NFKC", text.translate(_PLAIN_MINUS))
        if len(text) > 100 or not _NUMBER.fullmatch(text):
            raise ValueError(f"{cell!r:.60} is not a number")
        for mark in ".,":
            if mark in text:
                doubtful = may_be_thousands and _GROUPED.fullmatch(text)
                (self._unsure if doubtful else self._sure).setdefault(mark, f"{place}: {text!r}")
        return float(text.replace(",", "."))

    def finish(self) -> None:
        """Raise if a number that was read as a decimal might not be one."""
        for mark, place in self._unsure.items():
            proven = set(self._sure) or {self._usual_mark}
            if proven != {mark}:
                raise ValueError(
                    f"{place} is ambiguous, since {mark!r} could mark decimals or thousands; "
                    "write it without a thousands mark, or with more or fewer than three decimals"
                )
