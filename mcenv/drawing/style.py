"""What all of the project's figures share."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import matplotlib
from matplotlib import font_manager
from matplotlib.figure import Figure

from mcenv.text import printable

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
BLUE, ORANGE, GREEN, VERMILION, SKY, PURPLE = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#56B4E9", "#CC79A7"
GREY, INK = "#999999", "#222222"
_OTHER_SCRIPTS = "Noto Sans CJK JP", "Microsoft YaHei", "Malgun Gothic", "Arial Unicode MS", "WenQuanYi Zen Hei"


@cache
def _fonts() -> list[str]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return ["DejaVu Sans", *(name for name in _OTHER_SCRIPTS if name in installed)]


@contextmanager
def styled() -> Iterator[None]:
    """Build and save figures inside this. Text is never read as TeX, whatever the user's matplotlib settings."""
    settings = {
        "text.parse_math": False,
        "text.usetex": False,
        "font.family": _fonts(),
        "font.size": 10,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "pdf.fonttype": 42,  # Publishers refuse Type 3 fonts.
    }
    with matplotlib.rc_context(settings), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def label(text: str, most: int = 24) -> str:
    """A user's text, short enough for a figure. Its end stays, since that is where similar names differ."""
    text = printable(text)
    return text if len(text) <= most else f"{text[: most - 8]}…{text[-7:]}"


def encode(figure: Figure, kind: str) -> bytes:
    """The content of a "png", "pdf" or "svg" file."""
    buffer = io.BytesIO()
    with styled():
        figure.savefig(buffer, format=kind, dpi=150, metadata={"CreationDate": None} if kind == "pdf" else None)
    return buffer.getvalue()
