"""Keeping users' text plain wherever it is shown."""

import unicodedata

_JOINERS = "\u200c\u200d"  # Part of the spelling in Persian and Indic scripts.


def printable(text: str, keep: str = "") -> str:
    """`text` with control characters spelt out, so that it cannot move a cursor or reverse a line."""
    if text.isprintable():
        return text
    return "".join(
        char
        if char.isprintable() or char in keep or char in _JOINERS or unicodedata.category(char) == "Zs"
        else char.encode("unicode_escape").decode()
        for char in text
    )


def is_plain(text: str) -> bool:
    return printable(text) == text
