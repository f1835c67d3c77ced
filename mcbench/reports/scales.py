"""Linear and logarithmic axes. matplotlib's own overflow on fairness products, and have no place for a gap of 0."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import ArrayLike

from mcbench.evaluation.estimates import Estimate

SMALLEST_GAP = 1e-3  # In percent.
_WIDE_RATIO = 50  # Of the largest value to the smallest, from which a logarithmic axis suits.
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@dataclass(frozen=True)
class Linear:
    def place(self, values: ArrayLike) -> np.ndarray:
        """Where these values are drawn, or NaN for one that cannot be."""
        values = np.asarray(values, float)
        return np.where(np.isfinite(values), values, np.nan)

    def mark(self, axis: Axis, most: int) -> None:
        """Give the axis at most about so many ticks."""
        axis.set_major_locator(MaxNLocator(most, steps=[1, 2, 2.5, 5, 10]))
        axis.set_major_formatter(FuncFormatter(lambda value, _: written(value)))


@dataclass(frozen=True)
class Decades:
    """Logarithmic from 10 ** `low` to 10 ** `high`. With `zero`, a linear stretch below that leads to 0."""

    low: int
    high: int
    zero: bool

    @property
    def _stretch(self) -> float:
        return max((self.high - self.low) / 4.5, 1.0) if self.zero else 0.0

    def place(self, values: ArrayLike) -> np.ndarray:
        values, floor = np.maximum(Linear().place(values), 0), 10.0**self.low
        return np.log10(np.maximum(values, floor)) - self._stretch * (1 - np.minimum(values, floor) / floor)

    def mark(self, axis: Axis, most: int) -> None:
        step = math.ceil((self.high - self.low + 1 + self.zero) / (most + 1))
        exponents = [
            e for e in range(self.high, self.low - 1, -step) if e - self.low + self._stretch >= step * self.zero
        ]
        ticks = {float(e): written(10.0**e) for e in exponents} | ({self.low - self._stretch: "0"} if self.zero else {})
        axis.set_ticks(list(ticks), list(ticks.values()))


Scale = Linear | Decades


def scale_for(values: ArrayLike, floor: float = 1e-300) -> Scale:
    """Logarithmic if the values span decades. Those below `floor` count as next to nothing."""
    values = np.asarray(values, float)
    values = values[np.isfinite(values)]
    large = values[values >= floor]
    if not len(large) or (large.max() / _WIDE_RATIO < large.min() and 1e-4 < large.max() < 1e6):
        return Linear()
    low, high = math.floor(math.log10(large.min())), min(math.ceil(math.log10(large.max())), 308)
    return Decades(low, high, zero=len(large) < len(values))


def span(scale: Scale, means: Sequence[Estimate]) -> np.ndarray:
    """(3, N) the places of each interval's lower end, its mean and its upper end. No measure is negative."""
    mean, half = np.array(means, float).T
    half = np.nan_to_num(half)
    with np.errstate(over="ignore"):
        return scale.place([np.maximum(mean - half, 0), mean, mean + half])


def written(value: float) -> str:
    """A tick's number, such as 0.01, 2500, 10⁻⁹ or 2.5·10⁶."""
    mantissa, _, exponent = f"{value:.5g}".partition("e")
    if exponent:
        mantissa = ("" if mantissa == "1" else f"{mantissa}·") + "10" + str(int(exponent)).translate(_RAISED)
    return mantissa.replace("-", "\N{MINUS SIGN}")
