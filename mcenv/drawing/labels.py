"""Naming points so that the names keep clear of each other."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

_FONT_SIZE = 9
_SIDES = np.array([(0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1)])


def name_points(axes: Axes, points: np.ndarray, names: Sequence[str]) -> None:
    """Put each name beside its (N, 2) point, on the outer side if that is free. Call it once the limits are set."""
    axes.apply_aspect()
    per_pixel = 72 / axes.figure.dpi
    places, (low, high) = axes.transData.transform(points) * per_pixel, axes.bbox.get_points() * per_pixel
    taken = [(*place, 5.0, 5.0) for place in places]  # Centres and half sizes, in typographic points.
    for point, place, name in zip(points, places, names, strict=True):
        lines = name.split("\n")
        half = _FONT_SIZE * np.array([0.33 * max(map(len, lines)), 0.6 * len(lines)])
        sides = _SIDES * np.where(place >= (low + high) / 2, 1, -1)
        offsets = np.vstack([sides * (half + 6), sides * (half + 20)])
        centres, boxes = place + offsets, np.array(taken)
        covered = np.maximum(half + boxes[:, 2:] - np.abs(centres[:, None] - boxes[:, :2]), 0).prod(axis=2).sum(axis=1)
        outside = (np.maximum(low - centres + half, 0) + np.maximum(centres + half - high, 0)).sum(axis=1)
        choice = (covered + 20 * outside).argmin()
        taken.append((*centres[choice], *half))
        axes.annotate(
            name,
            point,
            offsets[choice],
            textcoords="offset points",
            ha="center",
            va="center",
            fontsize=_FONT_SIZE,
            bbox={"boxstyle": "round,pad=0.1", "facecolor": "white", "edgecolor": "none", "alpha": 0.7},
            arrowprops={"arrowstyle": "-", "lw": 0.5, "shrinkA": 0, "shrinkB": 4} if choice >= len(sides) else None,
            in_layout=False,
        )
