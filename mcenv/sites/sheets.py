"""A file's cells: the sheets of a workbook, or a text as each separator splits it."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any, cast
from xml.etree import ElementTree

from mcenv.sites.decoding import text_of

TITLE_ROWS = 100
_TOP_ROWS = TITLE_ROWS + 30
SEPARATORS = "\t;|,"  # The comma comes last, since it also stands inside numbers.
_BLOCK = 2**18
_MAX_WORKBOOK_COLUMNS = 16_384  # A spreadsheet's.
_MAX_UNPACKED_BYTES = 128 * 2**20
ERRORS = {"#N/A", "#REF!", "#NAME?", "#VALUE!", "#DIV/0!", "#NUM!", "#NULL!", "#SPILL!", "#CALC!", "#GETTING_DATA"}
_ESCAPE = re.compile("_x(00[01][0-9a-fA-F]|0020|005[fF])_")

Cell = str | float
Row = tuple[int, list[Cell]]  # Its number as an editor or spreadsheet shows it, and its cells.


class Valueless(str):
    """A workbook's cell that has no value: an error, or a formula. It matters only in a column that is used."""

    @property
    def why(self) -> str:
        if self in ERRORS:
            return f"it holds the error {self}"
        return "it is a formula without a stored value; open the workbook in a spreadsheet and save it"


@dataclass(frozen=True)
class Sheet:
    """`top` is the first rows, in which to look for a header. A workbook's sheet has a title and no separator."""

    top: list[Row]
    rows: Callable[[], Iterator[Row]]
    separator: str = ""
    title: str = ""


def sheets_of(content: bytes, suffix: str, separators: str = SEPARATORS) -> list[Sheet]:
    if suffix == ".xlsx":
        return _workbook(content)
    text, sheets = text_of(content), []
    for separator in separators:
        top: list[Row] = []
        with suppress(ValueError):  # It comes again when the rows are read, if this is the right separator.
            top.extend(islice(_split(text, separator), _TOP_ROWS))
        sheets.append(Sheet(top, partial(_split, text, separator), separator))
    return sheets


def _split(text: str, separator: str) -> Iterator[Row]:
    reader = csv.reader(_lines(text, separator), delimiter=separator, skipinitialspace=True, strict=True)
    number = 1
    try:
        for cells in reader:
            yield number, cast("list[Cell]", cells)
            number = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"row {number}: the quotes do not pair up, or a cell is too long ({error})") from None


def _lines(text: str, separator: str) -> Iterator[str]:
    """A block at a time, so that the top of a large log costs little."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _BLOCK) + 1 or len(text)
        # Spaces after a closing quote are harmless, but the strict reader, which catches an unclosed one, refuses them.
        yield from io.StringIO(re.sub(rf'" +(?=[{separator}\n]|\Z)', '"', text[start:end]))
        start = end


def _workbook(content: bytes) -> list[Sheet]:
    try:
        import openpyxl
    except ImportError:
        raise ValueError("reading xlsx needs openpyxl: install mcenv with its extra [xlsx], or save as CSV") from None
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MAX_UNPACKED_BYTES:
                raise ValueError(f"it unpacks to more than the limit of {_MAX_UNPACKED_BYTES // 2**20} MiB")
        with warnings.catch_warnings(action="ignore"):  # About styles and extensions, which are not read.
            sheets = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True).worksheets
    except Exception as error:  # openpyxl passes on whatever its parsers raise.
        raise ValueError(f"it is not a readable xlsx workbook: {error}") from None
    return [
        Sheet(list(islice(_stored_rows(sheet), _TOP_ROWS)), partial(_shown_rows, sheet), title=sheet.title)
        for sheet in sheets
    ]


def _stored_rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # Some writers state too small a size, which would drop rows silently.
    try:
        for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
            yield number, [_cell(value) for value in values[:_MAX_WORKBOOK_COLUMNS]]
    except Exception as error:
        raise ValueError(f"the sheet {sheet.title!r} is damaged: {error}") from None


def _cell(value: Any) -> Cell:
    if value is None or type(value) in (int, float):
        return "" if value is None else value
    if value in ERRORS:
        return Valueless(value)
    return _ESCAPE.sub(lambda match: chr(int(match[1], 16)), str(value))


def _shown_rows(sheet: Any) -> Iterator[Row]:
    """The rows with what openpyxl gives as empty cells: merged ones, and formulas that were never calculated."""
    try:
        uncalculated, merges = _layout(sheet)
    except Exception as error:
        raise ValueError(f"the sheet {sheet.title!r} is damaged: {error}") from None
    merged: dict[int, tuple[int, Cell]] = {}  # Column: the last row of its merged cell, and what that holds.
    for number, cells in _stored_rows(sheet):
        given: dict[int, Cell] = dict.fromkeys(uncalculated.get(number, ()), Valueless("=?"))
        if any(cell != "" for cell in cells):
            given = {column: cell for column, (last, cell) in merged.items() if number <= last} | given
        for column, cell in given.items():
            cells += [""] * (column + 1 - len(cells))
            if cells[column] == "":
                cells[column] = cell
        merged |= {column: (last, cells[column]) for column, last in merges.get(number, ()) if column < len(cells)}
        yield number, cells


def _layout(sheet: Any) -> tuple[dict[int, list[int]], dict[int, list[tuple[int, int]]]]:
    """By row: the columns of formulas without a value, and the column and last row of merged cells that start there."""
    from openpyxl.utils import coordinate_to_tuple, range_boundaries

    uncalculated: dict[int, list[int]] = {}
    merges: dict[int, list[tuple[int, int]]] = {}
    with sheet._get_source() as source:  # openpyxl does not tell a missing value from a stored empty text.
        xml = source.read()
    if not re.search(rb"[<:](f[\s/>]|mergeCell\b)", xml):
        return uncalculated, merges
    number = 0
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        if element.tag.endswith("}mergeCell"):
            left, first, _, last = range_boundaries(element.get("ref"))
            merges.setdefault(first, []).append((left - 1, last))
        elif element.tag.endswith("}row"):
            number, column = int(float(element.get("r", number + 1))), 0
            for cell in element:
                column = coordinate_to_tuple(cell.get("r"))[1] if cell.get("r") else column + 1
                value = cell.findtext("{*}v")
                stored = value or (value == "" and cell.get("t") == "str") or cell.find("{*}is") is not None
                if not stored and cell.find("{*}f") is not None:
                    uncalculated.setdefault(number, []).append(column - 1)
            element.clear()
    return uncalculated, merges
