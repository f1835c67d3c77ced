"""The picture of an allocation: the hall, or a matrix if there are no positions, beside each tenant's capacity."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle

from mcenv.drawing.labels import name_points
from mcenv.drawing.style import BLUE, GREEN, GREY, INK, ORANGE, SKY, VERMILION, label, styled
from mcenv.scenario import Scenario

SIZE_INCHES, DPI = (12, 5.6), 100
_MOST_LABELS = 32  # Beyond this many, names would cover each other.


def picture(scenario: Scenario, allocation: np.ndarray, figure: Figure | None = None) -> Figure:
    """Draw on a new figure, or in place of what `figure` shows."""
    capacity = scenario.capacity(allocation)
    with styled():
        figure = figure or Figure(figsize=SIZE_INCHES, dpi=DPI)
        figure.clear()
        figure.set_layout_engine("constrained")
        left, right = figure.subplots(1, 2, width_ratios=[2.5, 1])
        if scenario.tenant_xy is None or scenario.station_xy is None:
            keys = _matrix(left, scenario, allocation)
        else:
            keys = _hall(left, scenario, allocation, scenario.tenant_xy, scenario.station_xy)
        keys += _capacities(right, scenario, capacity)
        figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False, columnspacing=1.4)
        name = f"{label(scenario.name, 50)}: " if scenario.name else ""
        figure.suptitle(
            f"{name}{allocation.sum()} of {scenario.channels.sum()} channels assigned, "
            f"{capacity.sum():.1f} Mbit/s, utility {scenario.utility(allocation).sum():.2f}"
        )
    return figure


def _hall(axes: Axes, scenario: Scenario, allocation: np.ndarray, tenants: np.ndarray, stations: np.ndarray) -> list:
    points = np.vstack([tenants, stations])
    low, high = points.min(axis=0), points.max(axis=0)
    axes.add_patch(Rectangle(low, *(high - low), facecolor="#F4F4F4", edgecolor=GREY, zorder=0))
    few = len(points) <= _MOST_LABELS
    keys: list[Artist] = []
    line: Any
    for name, links, colour, line in (
        ("clear link", scenario.reachable & (scenario.rician_k > 0), BLUE, "-"),
        ("blocked link", scenario.reachable & (scenario.rician_k == 0), ORANGE, "--"),
        ("unreachable link", ~scenario.reachable, GREY, ":"),
    ):
        t, b = np.nonzero(allocation * links)
        widths = np.minimum(allocation[t, b], 5) * (1.2 if few else 0.5)
        ends = np.stack([tenants[t], stations[b]], axis=1)
        axes.add_collection(LineCollection(list(ends), colors=colour, linestyles=line, linewidths=widths, zorder=1))
        if links.any():
            keys.append(Line2D([], [], color=colour, linestyle=line, label=name))
        for middle, count in zip(ends.mean(axis=1), allocation[t, b], strict=True):
            if few and count > 1:
                box = {"boxstyle": "circle,pad=0.15", "facecolor": "white", "edgecolor": colour}
                axes.text(middle[0], middle[1], str(count), ha="center", va="center", fontsize=8, bbox=box, zorder=2)
    size = 90 if few else 14
    keys.append(axes.scatter(stations[:, 0], stations[:, 1], marker="^", s=size, color=INK, zorder=3, label="station"))
    keys.append(
        axes.scatter(tenants[:, 0], tenants[:, 1], s=size, color=GREEN, edgecolor="white", zorder=3, label="tenant")
    )
    axes.set(xlabel="x (m)", ylabel="y (m)", aspect="equal" if few else "auto")
    margin = 0.11 * (high - low).max() + 1 if few else 0.04 * (high - low) + 1
    (left, bottom), (right, top) = low - margin, high + margin
    axes.set(xlim=(left, right), ylim=(bottom, top))
    if few:
        names = [label(name) for name in scenario.tenant_names] + _station_labels(scenario, allocation)
        name_points(axes, points, names)
    return keys


def _station_labels(scenario: Scenario, allocation: np.ndarray) -> list[str]:
    stations = zip(scenario.station_names, scenario.channels - allocation.sum(axis=0), scenario.channels, strict=True)
    return [f"{label(name)}\n{free}/{channels} free" for name, free, channels in stations]


def _matrix(axes: Axes, scenario: Scenario, allocation: np.ndarray) -> list:
    kinds = {"clear link": SKY, "blocked link": ORANGE, "unreachable": "#DDDDDD"}
    colours = np.array([list(bytes.fromhex(colour[1:])) for colour in kinds.values()]) / 255
    cells = colours[np.where(scenario.reachable, scenario.rician_k == 0, 2)]
    idle = (allocation == 0) & scenario.reachable
    cells[idle] = 0.7 + 0.3 * cells[idle]
    axes.imshow(cells, aspect="auto", interpolation="nearest")
    axes.set(xlabel="station", ylabel="tenant", title="Channels held")
    if max(scenario.shape) <= _MOST_LABELS:
        for t, b in np.argwhere(allocation):
            axes.text(b, t, str(allocation[t, b]), ha="center", va="center", color=INK, weight="bold")
        names, upright = _station_labels(scenario, allocation), scenario.stations > 6
        names = [name.replace("\n", ", ") for name in names] if upright else names
        axes.set_xticks(range(scenario.stations), names, rotation=90 * upright)
        axes.set_yticks(range(scenario.tenants), map(label, scenario.tenant_names))
        axes.vlines(np.arange(1, scenario.stations) - 0.5, -0.5, scenario.tenants - 0.5, color="white")
        axes.hlines(np.arange(1, scenario.tenants) - 0.5, -0.5, scenario.stations - 0.5, color="white")
    return [Patch(color=colour, label=kind) for kind, colour in kinds.items()]


def _capacities(axes: Axes, scenario: Scenario, capacity: np.ndarray) -> list:
    rows, few = np.arange(scenario.tenants), scenario.tenants <= _MOST_LABELS
    left, right = scenario.c_min.min() / 5, max(scenario.c_max.max(), capacity.max()) * 2
    short = capacity < scenario.c_min
    axes.barh(rows, np.maximum(capacity - left, 0), 0.6, left, color=np.where(short, VERMILION, GREEN).tolist())
    size = 7 if few else 2
    keys = axes.plot(scenario.c_min, rows, ">", color=INK, markersize=size, label="c_min")
    keys += axes.plot(scenario.c_max, rows, "<", color=INK, markersize=size, markerfacecolor="white", label="c_max")
    axes.set(xscale="log", xlim=(left, right), ylim=(scenario.tenants - 0.5, -0.5), xlabel="capacity (Mbit/s)")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter("")
    if few:
        axes.set_yticks(rows, map(label, scenario.tenant_names))
        figures = axes.secondary_yaxis("right")
        figures.set_yticks(rows, [f"{c:.3g}{' (short)' * bool(s)}" for c, s in zip(capacity, short, strict=True)])
        figures.tick_params(length=0)
        figures.spines["right"].set_visible(False)
    else:
        axes.set_ylabel("tenant")
    return [*keys, Patch(color=VERMILION, label="below c_min")]
