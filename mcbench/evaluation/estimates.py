"""Means and ratios with their 95 % intervals. An interval is a half-width, and None where it is undefined."""

import math

import numpy as np
from scipy.special import stdtrit

Estimate = tuple[float | None, float | None]


def mean(sample: np.ndarray) -> Estimate:
    """Student's interval."""
    scale = float(np.abs(sample).max()) or 1.0  # The square of a fairness product can overflow.
    if not math.isfinite(scale):
        return None, None
    scale = 2.0 ** (math.frexp(scale)[1] - 1)
    scaled, count = sample / scale, len(sample)
    half = float(stdtrit(count - 1, 0.975) * scaled.std(ddof=1) / math.sqrt(count) * scale) if count > 1 else None
    return float(scaled.mean() * scale), half


def percent(sample: np.ndarray, reference: np.ndarray) -> Estimate:
    """The ratio of the means of paired samples, with the delta method's interval. Nothing of nothing is 100 %."""
    if not reference.any():
        return 100.0, None
    ratio = sample.mean() / reference.mean()
    return float(100 * ratio), mean(100 * (sample - ratio * reference) / reference.mean())[1]
