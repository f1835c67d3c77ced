"""A site given as a table of measured links."""

import math
from dataclasses import dataclass

import numpy as np

from mcenv import checks
from mcenv.scenario import (
    MAX_RICIAN_K,
    MAX_SIR_DB,
    MAX_STATION_CHANNELS,
    MAX_STATIONS,
    MAX_TENANTS,
    RATE_RANGE,
    Scenario,
)
from mcenv.sites.decoding import clean_name
from mcenv.sites.numbers import NumberReader
from mcenv.sites.tables import Cell, Table

_MAX_K_DB = 10 * math.log10(MAX_RICIAN_K)
_RANGES = {
    "sir_db": (-MAX_SIR_DB, MAX_SIR_DB),
    "rician_k_db": (-_MAX_K_DB, _MAX_K_DB),
    "channels": (0, MAX_STATION_CHANNELS),
    "c_min": RATE_RANGE,
    "c_max": RATE_RANGE,
}


@dataclass(frozen=True)
class _Member:
    """A tenant or a station, as the first row that names it gives it."""

    index: int
    name: str
    row: int
    figures: dict[str, float]


def scenario_of(table: Table) -> Scenario:
    """Tenants and stations take the order in which they first appear. A link without a row is unreachable."""
    numbers = NumberReader(table.comma_separated)
    tenants: dict[str, _Member] = {}
    stations: dict[str, _Member] = {}
    links: dict[tuple[int, int], tuple[int, float, float]] = {}
    for row, cells in table.rows:
        tenant, station = (_name(cells, column, row) for column in ("tenant", "station"))
        figures = {column: _figure(cells, column, row, numbers) for column in _RANGES}
        if figures["c_min"] > figures["c_max"]:
            numbers.finish()
            raise ValueError(f"row {row}: c_min ({figures['c_min']:g}) must be at most c_max ({figures['c_max']:g})")
        t = _register(tenants, "tenant", tenant, row, {key: figures[key] for key in ("c_min", "c_max")}, MAX_TENANTS)
        b = _register(stations, "station", station, row, {"channels": figures["channels"]}, MAX_STATIONS)
        if (t, b) in links:
            raise ValueError(
                f"row {row}: the link from {tenant!r} to {station!r} is a duplicate of row {links[t, b][0]}"
            )
        links[t, b] = row, figures["sir_db"], 10 ** (figures["rician_k_db"] / 10)
    numbers.finish()
    if not links:
        raise ValueError("there is no link below the header")

    sir_db, rician_k = np.full((len(tenants), len(stations)), -np.inf), np.zeros((len(tenants), len(stations)))
    for link, (_, sir, k) in links.items():
        sir_db[link], rician_k[link] = sir, k
    return Scenario(
        sir_db,
        rician_k,
        [station.figures["channels"] for station in stations.values()],
        [tenant.figures["c_min"] for tenant in tenants.values()],
        [tenant.figures["c_max"] for tenant in tenants.values()],
        [tenant.name for tenant in tenants.values()],
        [station.name for station in stations.values()],
    )


def _filled(cells: dict[str, Cell], column: str) -> Cell:
    if not str(cells[column]).strip():
        raise ValueError("the cell is empty")
    return cells[column]


def _name(cells: dict[str, Cell], column: str, row: int) -> str:
    try:
        cell = _filled(cells, column)
        return clean_name(cell if isinstance(cell, str) else f"{cell:.15g}")
    except ValueError as error:
        raise ValueError(f"row {row}, column {column}: {error}") from None


def _figure(cells: dict[str, Cell], column: str, row: int, numbers: NumberReader) -> float:
    place = f"row {row}, column {column}"
    try:
        cell = _filled(cells, column)
        if column == "rician_k_db" and str(cell).strip().casefold() == "blocked":
            return -math.inf
        figure = checks.number("it", numbers.read(cell, place, not column.endswith("_db")), *_RANGES[column])
        if column == "channels" and not figure.is_integer():
            raise ValueError(f"{cell!r} is not a whole number")
        return figure
    except (ValueError, OverflowError) as error:
        hint = "; a blocked link has the word 'blocked' here" if column == "rician_k_db" else ""
        raise ValueError(f"{place}: {error}{hint}") from None


def _register(members: dict[str, _Member], kind: str, name: str, row: int, figures: dict[str, float], most: int) -> int:
    """The index of the named tenant or station, whose rows must all agree."""
    member = members.setdefault(name.casefold(), _Member(len(members), name, row, figures))
    if len(members) > most:
        raise ValueError(f"row {row}: the site has more than the limit of {most} {kind}s")
    if member.name != name:
        raise ValueError(
            f"row {row}: {kind} {name!r} differs only in case from {member.name!r} in row {member.row}; "
            "spell them alike, or give them distinct names"
        )
    for column, figure in figures.items():
        if figure != member.figures[column]:
            raise ValueError(
                f"row {row}: {kind} {name!r} has {column} {figure:.15g} here, "
                f"but {member.figures[column]:.15g} in row {member.row}"
            )
    return member.index
