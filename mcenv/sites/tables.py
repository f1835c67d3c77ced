"""Finding the link table in a CSV, TSV or xlsx file."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

from mcenv.sites.decoding import key_of
from mcenv.sites.geometry import near_match

COLUMNS = "tenant", "station", "sir_db", "rician_k_db", "channels", "c_min", "c_max"
_COLUMN_OF_KEY = {key_of(column): column for column in COLUMNS}
_COLUMN_OF_KEY |= {key_of(rate + unit): rate for rate in ("c_min", "c_max") for unit in ("Mbit/s", "Mbps")}
_TITLE_ROWS = 100
_MAX_ROWS = 1_048_576  # A spreadsheet's.
_MAX_WORKBOOK_COLUMNS = 256
_MAX_UNPACKED_BYTES = 128 * 2**20

Cell = str | float
_Rows = Iterator[tuple[int, list[Cell]]]


@dataclass(frozen=True)
class Table:
    """Each row's number as an editor or spreadsheet shows it, and its cells by column."""

    rows: Iterable[tuple[int, dict[str, Cell]]]
    comma_separated: bool = False


def from_text(text: str) -> Table:
    """The separator is the one that makes a header of one of the first rows."""
    seen: list[list[Cell]] = []
    for separator in ",;\t|":
        rows = _split(text, separator)
        try:
            header = _find_header(rows, seen)
        except ValueError:
            continue
        if header:
            return Table(_body(*header, rows, ragged=False), separator == ",")
    raise ValueError(_explain_header(seen))


def _split(text: str, separator: str) -> _Rows:
    # Spaces after a closing quote are harmless, but the strict reader, which catches an unclosed one, refuses them.
    text = re.sub(rf'" +(?=[{separator}\n]|\Z)', '"', text)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    number = 1
    try:
        for cells in reader:
            yield number, list(cells)
            number = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"row {number}: the quotes do not pair up, or a cell is too long ({error})") from None


def from_workbook(content: bytes) -> Table:
    """The one sheet that has a header."""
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
    seen: list[list[Cell]] = []
    tables = {}
    for sheet in sheets:
        rows = _sheet_rows(sheet)
        if header := _find_header(rows, seen):
            tables[sheet.title] = Table(_body(*header, rows, ragged=True))
    if len(tables) > 1:
        raise ValueError(f"the sheets {' and '.join(map(repr, tables))} each hold a link table; keep one")
    if not tables:
        raise ValueError(_explain_header(seen))
    return tables.popitem()[1]


def _sheet_rows(sheet: Any) -> _Rows:
    sheet.reset_dimensions()  # Some writers state too small a size, which would drop rows silently.
    try:
        for number, cells in enumerate(sheet.iter_rows(values_only=True), 1):
            yield number, [_cell(cell) for cell in cells[:_MAX_WORKBOOK_COLUMNS]]
    except Exception as error:
        raise ValueError(f"the sheet {sheet.title!r} is damaged: {error}") from None


def _cell(given: Any) -> Cell:
    return given if type(given) in (int, float) else "" if given is None else str(given)


def _columns_of(cells: list[Cell]) -> list[str | None]:
    return [_COLUMN_OF_KEY.get(key_of(str(cell))) for cell in cells]


def _find_header(rows: _Rows, seen: list[list[Cell]]) -> tuple[int, list[Cell]] | None:
    """Read up to the header. The rows before it go to `seen`."""
    for number, cells in islice(rows, _TITLE_ROWS):
        if set(COLUMNS) <= set(_columns_of(cells)):
            return number, cells
        seen.append(cells)
    return None


def _explain_header(seen: list[list[Cell]]) -> str:
    nearest = max(seen, key=lambda cells: len(set(_columns_of(cells)) - {None}), default=[])
    found = _columns_of(nearest)
    if len(set(found) - {None}) < 2:
        return f"none of the first {_TITLE_ROWS} rows is a header with the columns {', '.join(COLUMNS)}"
    missing = [column for column in COLUMNS if column not in found]
    message = f"the header lacks the column{'s' * (len(missing) > 1)} {', '.join(missing)}"
    for cell, column in zip(nearest, found, strict=True):
        if column is None and (hint := near_match(str(cell), missing)).endswith("?"):
            return f"{message}; it has {cell!r:.60}, {hint}"
    return message


def _body(number: int, header: list[Cell], rows: _Rows, ragged: bool) -> Iterator[tuple[int, dict[str, Cell]]]:
    """The rows that are not empty. In text, a row of another length than the header may have slipped sideways."""
    columns = _columns_of(header)
    for column in COLUMNS:
        if columns.count(column) > 1:
            raise ValueError(f"row {number}: the header has the column {column} twice")
    places = {column: columns.index(column) for column in COLUMNS}
    named = max(i for i, cell in enumerate(header) if str(cell).strip()) + 1
    for number, cells in rows:
        if number > _MAX_ROWS:
            raise ValueError(f"it has more than the limit of {_MAX_ROWS:,} rows")
        if not any(str(cell).strip() for cell in cells):
            continue
        if not ragged and (len(cells) < named or any(str(cell).strip() for cell in cells[len(header) :])):
            hint = "; a name or number with the separator in it needs quotes" if len(cells) > named else ""
            raise ValueError(f"row {number}: it has {len(cells)} cells, but the header has {named}{hint}")
        yield number, {column: cells[place] if place < len(cells) else "" for column, place in places.items()}
