"""The paper's four figures and one of quality against time, each with a panel for every evaluation."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from mcbench.evaluation import estimates
from mcbench.evaluation.results import Results
from mcenv.drawing.labels import name_points
from mcenv.drawing.style import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, SKY, label, styled

_KINDS = {
    "paper's heuristics": (SKY, "o"),
    "paper's auctions": (BLUE, "s"),
    "search": (GREY, "D"),
    "optimum": (GREEN, "*"),
    "agents": (ORANGE, "^"),
    "own": (PURPLE, "v"),
}
_KIND_OF = {"CA": "paper's auctions", "FECA": "paper's auctions", "GREEDY": "search", "LS": "search", "OPT": "optimum"}
_TOTALS = {"capacity": "total capacity (Mbit/s)", "utility": "total utility", "fair": "total fair value"}


def figures(evaluations: Sequence[Results]) -> Iterator[tuple[str, str, Figure]]:
    """Each figure's file name, its caption and itself."""
    boxes = "Boxes span the quartiles, whiskers reach up to 1.5 box lengths beyond, and diamonds are means."
    panels: dict[str, tuple[str, Callable[[Axes, Results], None]]] = {
        "totals": (f"Totals. {boxes}", partial(_boxes, metric="total")),
        "fairness": (f"Fairness products. {boxes}", partial(_boxes, metric="fairness")),
        "overcapacity": (f"Capacity above c_max, summed over tenants. {boxes}", partial(_boxes, metric="overcapacity")),
        "total-fairness": ("Mean total against mean fairness, with 95 % intervals.", _total_fairness),
        "quality-time": ("Quality against time: up and to the left is better.", _quality_time),
    }
    for name, (caption, draw) in panels.items():
        yield name, caption, _grid(evaluations, draw)


def _grid(evaluations: Sequence[Results], draw: Callable[[Axes, Results], None]) -> Figure:
    columns = min(len(evaluations), 2)
    rows = -(-len(evaluations) // columns)
    height = max(4.0, 1.2 + 0.24 * max(len(results.methods) for results in evaluations))
    with styled():
        figure = Figure(figsize=(8 if columns == 1 else 12, 0.4 + height * rows), layout="constrained")
        for number, results in enumerate(evaluations, 1):
            axes = figure.add_subplot(rows, columns, number)
            axes.set_title(label(results.describe().split(" (seed")[0], 80), fontsize=10)
            axes.grid(color="#E8E8E8")
            axes.set_axisbelow(True)
            draw(axes, results)
        kinds = {_kind(results, method) for results in evaluations for method in results.methods}
        keys = [Patch(color=colour, label=kind) for kind, (colour, _) in _KINDS.items() if kind in kinds]
        figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False)
    return figure


def _kind(results: Results, method: str) -> str:
    if algorithm := results.algorithm(method):
        return _KIND_OF.get(algorithm, "paper's heuristics")
    return "agents" if results.kind(method) == "agent" else "own"


def _axis_label(results: Results, metric: str) -> str:
    if metric == "fairness":
        return "product of capacities (each in Mbit/s)" if results.objective == "capacity" else "product of utilities"
    return _TOTALS[results.objective] if metric == "total" else "overcapacity (Mbit/s)"


def _boxes(axes: Axes, results: Results, metric: str) -> None:
    for place, method in enumerate(results.methods):
        sample = results.column(method, metric)
        axes.boxplot(
            sample[sample < 1e300],  # A product over hundreds of tenants can overflow.
            positions=[place],
            orientation="horizontal",
            widths=0.65,
            showfliers=False,
            showmeans=True,
            patch_artist=True,
            boxprops={"facecolor": _KINDS[_kind(results, method)][0]},
            medianprops={"color": INK},
            meanprops={"marker": "D", "markerfacecolor": "white", "markeredgecolor": INK, "markersize": 4},
        )
    axes.set_yticks(range(len(results.methods)), [label(method, 36) for method in results.methods])
    axes.invert_yaxis()
    axes.set_xlabel(_axis_label(results, metric))


def _total_fairness(axes: Axes, results: Results) -> None:
    points = {
        method: tuple(estimates.mean(results.column(method, metric)) for metric in ("total", "fairness"))
        for method in results.methods
    }
    axes.set(xlabel=_axis_label(results, "total"), ylabel=_axis_label(results, "fairness"))
    _scatter(axes, results, points)


def _quality_time(axes: Axes, results: Results) -> None:
    points = {}
    for method in results.methods:
        share, half = estimates.percent(results.column(method, "total"), results.reference())
        points[method] = (1000 * results.column(method, "seconds").mean(), None), (max(100 - (share or 0), 0), half)
    axes.set_yscale("symlog", linthresh=0.01, linscale=0.4)
    axes.set(xscale="log", xlabel="time per scenario (ms)", ylim=(150, -0.006))
    axes.set_ylabel(f"shortfall from the {results.reference_kind} (%)")
    for axis in axes.xaxis, axes.yaxis:
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter("")
    _scatter(axes, results, points)


def _scatter(axes: Axes, results: Results, points: dict) -> None:
    places = {}
    for method, ((x, x_half), (y, y_half)) in points.items():
        if x is not None and y is not None:
            colour, marker = _KINDS[_kind(results, method)]
            axes.errorbar(x, y, y_half, x_half, color=colour, marker=marker, markersize=7 + 4 * (marker == "*"), lw=1)
            places[label(method, 36)] = x, y
    axes.margins(x=0.15, y=0.1)
    axes.autoscale_view()
    name_points(axes, np.array(list(places.values())).reshape(-1, 2), list(places))
