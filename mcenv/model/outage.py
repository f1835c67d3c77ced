"""The outage capacity of a bundle of channels (the paper's equations 3 to 5)."""

import math

import numpy as np

from mcenv.jit import kernel, lean_kernel

# In log x, the second and third derivatives of the log outage never exceed the first. So a Halley step of this
# length leaves a relative error below 1e-12.
_LAST_STEP = 1e-4

# The columns of a bundle, which has one row per link that holds channels.
GAIN, RICIAN_K, COUNT = range(3)


@lean_kernel
def threshold(bundle: np.ndarray, links: int, epsilon: float, log_epsilon: float, guess: float) -> float:
    """The SIR x at which the first `links` rows of `bundle` are all in outage with probability epsilon.

    Halley's method in log x, from `guess` (0 for none). Where blocked and clear links mix, such methods can cycle
    even inside a bracket, so a step that fails to halve the previous one gives way to bisection.
    """
    low = high = mass = 0.0
    for i in range(links):
        low = max(low, bundle[i, GAIN])
        weight = bundle[i, COUNT] * bundle[i, GAIN] * (1 + bundle[i, RICIAN_K])
        high, mass = high + weight, mass + weight * bundle[i, GAIN]
    if low == 0:
        return 0.0
    low *= 0.5 * epsilon  # One channel's outage is below x / g.
    typical_gain = mass / high
    high /= -log_epsilon  # Its logarithm is above -g (1 + K) / x.
    x = guess if low < guess < high else max(high - 0.95 * typical_gain, 0.15 * high)
    previous = math.inf
    while True:
        excess, product, slope, curve = -log_epsilon, 1.0, 0.0, 0.0
        for i in range(links):
            count, rician_k = bundle[i, COUNT], bundle[i, RICIAN_K]
            share = 1 / (x + bundle[i, GAIN])
            p, q = x * share, bundle[i, GAIN] * share
            excess -= count * rician_k * q
            slope += count * q * (1 + rician_k * p)
            curve += count * q * p * (rician_k * (q - p) - 1)
            if count > 3 or product < 1e-200:  # The product saves logarithms, as long as it cannot underflow.
                excess += count * math.log(p)
            else:
                product *= p * (p if count > 1 else 1.0) * (p if count > 2 else 1.0)
        excess += math.log(product)
        if excess > 0:
            high = x
        else:
            low = x
        step = -excess * slope / max(slope * slope - 0.5 * excess * curve, 0.5 * slope * slope)
        if abs(step) < _LAST_STEP:
            return x * (1 + step * (1 + step * (0.5 + step / 6)))
        x *= (12 + step * (6 + step)) / (12 - step * (6 - step)) if abs(step) < 1 else math.exp(step)
        if low < x < high and abs(step) <= 0.5 * previous:
            previous = abs(step)
        else:
            x, previous = math.sqrt(low * high), math.inf


@lean_kernel
def rate(bandwidth_mhz: float, x: float) -> float:
    """Mbit/s at the threshold x (equation 2)."""
    return bandwidth_mhz * (1 / math.log(2)) * (math.log(1 + x) if x > 1e-3 else math.log1p(x))


@lean_kernel
def linear(db: float) -> float:
    return math.exp(db * (math.log(10) / 10))


@kernel
def capacities(
    gain: np.ndarray, rician_k: np.ndarray, tenants: np.ndarray, counts: np.ndarray, bandwidth: float, epsilon: float
) -> np.ndarray:
    """Mbit/s (N,) of tenants (N,) that hold counts (N, B), on links (T, B) of linear mean SIR `gain`."""
    result = np.empty(len(counts))
    bundle = np.empty((counts.shape[1], 3))
    log_epsilon = math.log(epsilon)
    for i, t in enumerate(tenants):
        links = 0
        for b in range(counts.shape[1]):
            # Always written and only sometimes kept: a branch here would be mispredicted half the time.
            bundle[links, GAIN] = gain[t, b]
            bundle[links, RICIAN_K] = rician_k[t, b]
            bundle[links, COUNT] = counts[i, b]
            links += (counts[i, b] > 0) & (gain[t, b] > 0)
        result[i] = rate(bandwidth, threshold(bundle, links, epsilon, log_epsilon, 0.0))
    return result
