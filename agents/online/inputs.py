"""The networks' inputs, which follow from the observation alone. Shipped weights depend on these.

Whether a channel is worth giving turns on the ratio of its gain to its price, so most inputs are logarithms.
A factor of 1.0 makes a feature a float64, for numba can loop only over a tuple of one type.
"""

import math
from typing import NamedTuple

import numpy as np

from mcenv.jit import inlined_kernel, inner_kernel, lean_kernel
from mcenv.problems.online import observation as seen
from mcenv.problems.static.observation import PER_CHANNEL, PER_LOG

STATION_INPUTS = 11
SITE_INPUTS = 17
LINK_INPUTS = 19
REQUEST_INPUTS = 21


class PolicyInputs(NamedTuple):
    """Of N observations, with a row for each of their R stations that have a free channel."""

    links: np.ndarray  # (R, STATION_INPUTS + LINK_INPUTS)
    requests: np.ndarray  # (N, SITE_INPUTS + REQUEST_INPUTS)
    request: np.ndarray  # (R,) the observation of each row
    station: np.ndarray  # (R,)
    scratch: np.ndarray  # (2, B) scratch space

    @classmethod
    def empty(cls, count: int, stations: int) -> "PolicyInputs":
        rows = count * stations
        return cls(
            links=np.empty((rows, STATION_INPUTS + LINK_INPUTS), np.float32),
            requests=np.empty((count, SITE_INPUTS + REQUEST_INPUTS), np.float32),
            request=np.empty(rows, np.int64),
            station=np.empty(rows, np.int64),
            scratch=np.empty((2, stations), np.float32),
        )


@lean_kernel
def write_policy_inputs(observations: np.ndarray, chosen: np.ndarray, out: PolicyInputs) -> int:
    """Fill `out` for the `chosen` of the (N, B, features) observations, and count its rows."""
    rows = 0
    for i, n in enumerate(chosen):
        rows = add_policy_inputs(observations[n], out, i, rows)
    return rows


@inner_kernel
def add_policy_inputs(cells: np.ndarray, out: PolicyInputs, i: int, row: int) -> int:
    """Write (B, features) `cells` as observation i, from this row on. Returns the next row."""
    prices = out.scratch[0]
    weight_per_price = out.scratch[1]
    _write_prices(cells, prices)
    for b, cell in enumerate(cells):
        weight = (cell[seen.WEIGHT_AT_C_MIN] + cell[seen.WEIGHT_AT_TYPICAL]) / 2
        weight_per_price[b] = weight / prices[b]
    _write(out.requests[i], 0, _site_inputs(cells, prices))
    _write(out.requests[i], SITE_INPUTS, _request_inputs(cells, prices))
    lacking = 1 - _held_sum(cells, cells[:, seen.WEIGHT_AT_C_MIN])
    for b, cell in enumerate(cells):
        if cell[seen.MASK] > 0:
            _write(out.links[row], 0, _station_inputs(cell))
            _write(out.links[row], STATION_INPUTS, _link_inputs(cells, b, lacking, prices, weight_per_price))
            out.request[row] = i
            out.station[row] = b
            row += 1
    return row


@lean_kernel
def write_critic_inputs(
    observations: np.ndarray, chosen: np.ndarray, out: np.ndarray, request: np.ndarray, prices: np.ndarray
) -> int:
    """Write a row for each station that has channels, with its observation's place in `request`, and count them."""
    row = 0
    for i, n in enumerate(chosen):
        cells = observations[n]
        _write_prices(cells, prices)
        site = _site_inputs(cells, prices)
        for cell in cells:
            if cell[seen.CHANNELS] > 0:
                _write(out[row], 0, _station_inputs(cell))
                _write(out[row], STATION_INPUTS, site)
                request[row] = i
                row += 1
    return row


@inlined_kernel
def _station_inputs(cell: np.ndarray) -> tuple[float, ...]:
    per_channels = 1.0 / cell[seen.CHANNELS]
    return (
        2.0 * PER_CHANNEL * per_channels - 1,
        2.0 * cell[seen.FREE] * per_channels - 1,
        2.0 * cell[seen.BUSY_2] * per_channels,
        2.0 * cell[seen.BUSY_1] * per_channels,
        2.0 * cell[seen.BUSY_HALF] * per_channels,
        2.0 * cell[seen.BUSY_QUARTER] * per_channels,
        1.0 * cell[seen.LOG_MEAN_POWER_SHARE],
        1.5 * cell[seen.LOG_MARKET_PRICE],
        2.0 * cell[seen.MEAN_WEIGHT] - 1,
        1.5 * cell[seen.LOG_VALUED_WEIGHT] + 3,
        1.5 * cell[seen.LOG_VALUED_DEMAND],
    )


@inner_kernel
def _site_inputs(cells: np.ndarray, prices: np.ndarray) -> tuple[float, ...]:
    site = cells[0]
    return (
        _log(site[seen.SITE_VALUE], 0.01) + 1,
        _log(site[seen.SITE_DOUBLE_VALUE], 0.01) + 0.5,
        _log(site[seen.SITE_VALUE_SPREAD], 0.01) + 1,
        3.0 * site[seen.SITE_SERVED] - 2,
        3.0 * site[seen.SITE_DOUBLE_SERVED] - 2,
        3.0 * site[seen.LOG_TYPICAL_CAPACITY] - 1,
        2.0 * site[seen.LOG_LOAD_PER_CHANNEL],
        16.0 * site[seen.INVERSE_STATIONS] - 1.5,
        2.0 * site[seen.TIME_LEFT] - 1,
        _log(site[seen.TIME_LEFT], 0.02) + 0.5,
        4 * _share(cells, seen.FREE) - 1.5,
        4 * _share(cells, seen.BUSY_1) - 1.5,
        4 * _priced_share(cells, seen.FREE, prices) - 1.5,
        4 * _priced_share(cells, seen.BUSY_2, prices) - 1,
        4 * _priced_share(cells, seen.BUSY_1, prices) - 1.5,
        4 * _priced_share(cells, seen.BUSY_HALF, prices) - 2,
        4 * _priced_share(cells, seen.BUSY_QUARTER, prices) - 2,
    )


@inlined_kernel
def _request_inputs(cells: np.ndarray, prices: np.ndarray) -> tuple[float, ...]:
    request = cells[0]
    log_span = (request[seen.LOG_C_MAX] - request[seen.LOG_C_MIN]) / PER_LOG
    log_capacity = request[seen.LOG_CAPACITY] / PER_LOG
    stay = math.exp(request[seen.LOG_STAY] / seen.PER_LOG_STAY)
    time_left = -2 * math.log(max(1.0 - request[seen.TIME_LEFT], 1e-9))
    offered = channels = busy = priced = priced_busy = 0.0
    for b, cell in enumerate(cells):
        offered += cell[seen.MASK]
        channels += cell[seen.CHANNELS]
        busy += cell[seen.CHANNELS] * cell[seen.BUSY_IN_STAY]
        priced += prices[b] * cell[seen.CHANNELS]
        priced_busy += prices[b] * cell[seen.CHANNELS] * cell[seen.BUSY_IN_STAY]
    return (
        _log(request[seen.VALUE], 0.1) + 1,
        min(2.0 * request[seen.VALUE], 2.0),
        _clip(log_capacity, 10) / 4,
        _clip(log_capacity, 1),
        _clip(log_span - log_capacity, 2) - 1,
        _log(log_span, 0.1) - 1,
        1.0 * request[seen.LOG_C_MIN],
        _log(request[seen.REQUEST_HELD], PER_CHANNEL),
        2.0 * (request[seen.REQUEST_HELD] == 0) - 1,
        _log(_held_sum(cells, prices), 0.5),
        min(_held_sum(cells, cells[:, seen.WEIGHT_AT_C_MIN]), 2.0),
        min(_held_sum(cells, cells[:, seen.WEIGHT_AT_TYPICAL]), 2.0),
        3.0 * request[seen.EXP_STAY] - 1.5,
        1.0 * request[seen.LOG_STAY],
        _log(1 - math.exp(-time_left / stay), 0.02),
        _log(request[seen.TYPICAL_VALUE], 0.1) + 1,
        _clip(request[seen.LOG_REACHABLE_CAPACITY] / PER_LOG, 10) / 3,
        _clip(request[seen.LOG_REACHABLE_CAPACITY] / PER_LOG, 1),
        _log(offered, 1) - 2,
        4 * busy / channels - 1.5,
        4 * priced_busy / priced - 1.5,
    )


@inlined_kernel
def _link_inputs(
    cells: np.ndarray, b: int, lacking: float, prices: np.ndarray, weight_per_price: np.ndarray
) -> tuple[float, ...]:
    """`lacking` is the share of the outage weight for `c_min` that the bundle still lacks."""
    cell = cells[b]
    log_next_capacity = cell[seen.LOG_NEXT_CAPACITY] / PER_LOG
    log_growth = max(log_next_capacity - cell[seen.LOG_CAPACITY] / PER_LOG, 0.0)
    # What the free channels of all stations add up to that give at least as much weight for their price.
    price = least_weight = typical_weight = 0.0
    for other in range(len(cells)):
        free = cells[other, seen.FREE] * (weight_per_price[other] >= weight_per_price[b]) * (1 / PER_CHANNEL)
        price += free * prices[other]
        least_weight += free * cells[other, seen.WEIGHT_AT_C_MIN]
        typical_weight += free * cells[other, seen.WEIGHT_AT_TYPICAL]
    return (
        1.0 * cell[seen.SIR],
        1.0 * cell[seen.RICIAN_K],
        _log(cell[seen.POWER_SHARE], 1e-4) / 2 + 1.5,
        2 * min(cell[seen.WEIGHT_AT_C_MIN], 1.0) - 1,
        _log(cell[seen.WEIGHT_AT_C_MIN], 0.01) + 1.5,
        _clip(4 * (cell[seen.WEIGHT_AT_C_MIN] - lacking), 1),
        _log(cell[seen.WEIGHT_AT_TYPICAL], 0.01) + 1.5,
        1.0 * cell[seen.HELD] / cell[seen.CHANNELS],
        min(3.0 * cell[seen.GAIN], 3.0),
        _log(max(cell[seen.GAIN], 0.0), 0.005) + 3,
        _log(log_growth, 0.02) / 2,
        _clip(log_next_capacity, 10) / 4,
        _clip(log_next_capacity, 1),
        2.0 * PER_CHANNEL / cell[seen.FREE] - 1,
        3.0 * cell[seen.BUSY_IN_STAY] - 0.5,
        _log(weight_per_price[b], 0.01) + 1.5,
        _log(price, 0.1) - 1.5,
        _log(least_weight, 0.05),
        _log(typical_weight, 0.05),
    )


@inlined_kernel
def _write_prices(cells: np.ndarray, prices: np.ndarray) -> None:
    for b, cell in enumerate(cells):
        prices[b] = math.exp((cell[seen.LOG_MARKET_PRICE] + cell[seen.LOG_VALUED_DEMAND]) / 2)


@inlined_kernel
def _share(cells: np.ndarray, feature: int) -> float:
    """A count of channels over all the site's."""
    part = whole = 0.0
    for cell in cells:
        part += cell[feature]
        whole += cell[seen.CHANNELS]
    return part / whole


@inlined_kernel
def _priced_share(cells: np.ndarray, feature: int, prices: np.ndarray) -> float:
    part = whole = 0.0
    for b, cell in enumerate(cells):
        part += prices[b] * cell[feature]
        whole += prices[b] * cell[seen.CHANNELS]
    return part / whole


@inlined_kernel
def _held_sum(cells: np.ndarray, per_channel: np.ndarray) -> float:
    """The sum over the bundle's channels of a (B,) number."""
    total = 0.0
    for b, cell in enumerate(cells):
        total += cell[seen.HELD] * per_channel[b]
    return total / PER_CHANNEL


@inlined_kernel
def _log(number: float, offset: float) -> float:
    return np.float64(math.log(np.float32(number + offset)))


@inlined_kernel
def _clip(number: float, limit: float) -> float:
    return min(max(number, -limit), limit)


@inlined_kernel
def _write(row: np.ndarray, first: int, numbers: tuple[float, ...]) -> None:
    for i, number in enumerate(numbers):
        row[first + i] = number
