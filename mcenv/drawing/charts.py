"""The panels with a row for each tenant: the channels that it holds, and its capacity."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.patches import Patch

from mcenv.drawing.labels import MOST_NAMES
from mcenv.drawing.style import INK, ORANGE, SKY, VERMILION, label
from mcenv.drawing.text import blocked
from mcenv.scenario import Scenario


def matrix(axes: Axes, scenario: Scenario, allocation: np.ndarray) -> list[Artist]:
    """The channels that each tenant holds at each station. Returns the keys for the legend."""
    is_blocked = blocked(scenario)
    palette = {"clear" if is_blocked.any() else "reachable": SKY, "blocked": ORANGE, "unreachable": "#DDDDDD"}
    kinds = np.where(scenario.reachable, is_blocked, 2)
    cells = to_rgba_array(list(palette.values()))[kinds]
    idle = (allocation == 0) & scenario.reachable
    cells[idle] = 0.75 + 0.25 * cells[idle]
    axes.imshow(cells, aspect="auto", interpolation="nearest")
    axes.set(xlabel="station", title="Channels held")
    t, b = np.nonzero(allocation)
    if max(scenario.shape) <= MOST_NAMES:
        for row, column in zip(t.tolist(), b.tolist(), strict=True):
            axes.text(column, row, str(allocation[row, column]), ha="center", va="center", color=INK, weight="bold")
        axes.vlines(np.arange(1, scenario.stations) - 0.5, -0.5, scenario.tenants - 0.5, color="white")
        axes.hlines(np.arange(1, scenario.tenants) - 0.5, -0.5, scenario.stations - 0.5, color="white")
    else:  # A cell may be smaller than a pixel.
        axes.scatter(b, t, 4, INK, marker="s", linewidths=0)
    if scenario.stations <= MOST_NAMES:
        free = scenario.channels - allocation.sum(axis=0)
        names = [label(name) + f", {n} free" * bool(n) for name, n in zip(scenario.station_names, free, strict=True)]
        axes.set_xticks(range(scenario.stations), names, rotation=90)
    _name_rows(axes, scenario)
    return [Patch(color=colour, label=name) for i, (name, colour) in enumerate(palette.items()) if (kinds == i).any()]


def capacities(axes: Axes, scenario: Scenario, capacity: np.ndarray, colours: list[str], names: bool) -> list[Artist]:
    """A bar for each tenant, against its c_min and c_max. Returns the keys for the legend."""
    rows, few = np.arange(scenario.tenants), scenario.tenants <= MOST_NAMES
    left, right = scenario.c_min.min() / 5, max(scenario.c_max.max(), capacity.max()) * 2
    axes.barh(rows, np.maximum(capacity - left, 0), 0.6 if few else 1, left, color=colours)
    size = 6 if few else 1.5
    keys: list[Artist] = [
        *axes.plot(scenario.c_min, rows, ">", color=INK, markersize=size, label="c_min"),
        *axes.plot(scenario.c_max, rows, "<", color=INK, markersize=size, markerfacecolor="white", label="c_max"),
    ]
    axes.set(xscale="log", xlim=(left, right), ylim=(scenario.tenants - 0.5, -0.5), xlabel="capacity (Mbit/s)")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter("")
    axes.xaxis.get_major_locator().set_params(numticks=5)  # type: ignore[call-arg]
    if names:
        _name_rows(axes, scenario)
    else:
        axes.tick_params(labelleft=False, left=False)
    if few:
        figures = axes.secondary_yaxis("right")
        short = capacity < scenario.c_min
        figures.set_yticks(rows, [f"{c:.3g}{' (short)' * bool(s)}" for c, s in zip(capacity, short, strict=True)])
        for text, is_short in zip(figures.get_yticklabels(), short, strict=True):
            text.set_color(VERMILION if is_short else INK)
        figures.tick_params(length=0)
        figures.spines["right"].set_visible(False)
    return keys


def _name_rows(axes: Axes, scenario: Scenario) -> None:
    if scenario.tenants <= MOST_NAMES:
        axes.set_yticks(range(scenario.tenants), map(label, scenario.tenant_names))
    else:
        axes.set_ylabel("tenant")
