"""What an online agent sees: one row of features for every station. Shipped weights depend on these.

They follow from the present request, those before it, and the site. Times are in mean stays.
"""

import math

import gymnasium as gym
import numpy as np

from mcenv.jit import inlined_kernel, lean_kernel
from mcenv.model import objectives
from mcenv.problems.online import site_statistics as statistics
from mcenv.problems.online.records import OnlineState
from mcenv.problems.static.observation import PER_CHANNEL, PER_LOG

# Name: bounds. docs/online.md defines each.
_BOUNDS = {
    # The link.
    "sir": (-5, 5),
    "rician_k": (0, 5),
    "reachable": (0, 1),
    "power_share": (0, 1),
    "weight_at_c_min": (0, 4),
    "weight_at_typical": (0, 4),
    "held": (0, 400),
    "mask": (0, 1),
    "gain": (-100, 100),
    "log_next_capacity": (-6, 6),
    # The request.
    "value": (0, 100),
    "log_capacity": (-6, 6),
    "request_held": (0, 4000),
    "log_c_min": (-9, 9),
    "log_c_max": (-9, 9),
    "exp_stay": (0, 1),
    "log_stay": (-4, 4),
    "typical_value": (0, 100),
    "log_reachable_capacity": (-6, 6),
    # The station.
    "free": (0, 400),
    "channels": (0, 400),
    "busy_in_stay": (0, 1),
    "busy_2": (0, 400),
    "busy_1": (0, 400),
    "busy_half": (0, 400),
    "busy_quarter": (0, 400),
    "log_mean_power_share": (-4, 4),
    "log_market_price": (-4, 4),
    "mean_weight": (0, 4),
    "log_valued_weight": (-5, 0),
    "log_valued_demand": (-4, 4),
    # The site.
    "site_value": (0, 100),
    "site_double_value": (0, 100),
    "site_value_spread": (0, 100),
    "site_served": (0, 1),
    "site_double_served": (0, 1),
    "log_typical_capacity": (-6, 6),
    "log_load_per_channel": (-6, 6),
    "inverse_stations": (0, 1),
    "time_left": (0, 1),
}
ONLINE_FEATURES = tuple(_BOUNDS)
(
    SIR,
    RICIAN_K,
    REACHABLE,
    POWER_SHARE,
    WEIGHT_AT_C_MIN,
    WEIGHT_AT_TYPICAL,
    HELD,
    MASK,
    GAIN,
    LOG_NEXT_CAPACITY,
    VALUE,
    LOG_CAPACITY,
    REQUEST_HELD,
    LOG_C_MIN,
    LOG_C_MAX,
    EXP_STAY,
    LOG_STAY,
    TYPICAL_VALUE,
    LOG_REACHABLE_CAPACITY,
    FREE,
    CHANNELS,
    BUSY_IN_STAY,
    BUSY_2,
    BUSY_1,
    BUSY_HALF,
    BUSY_QUARTER,
    LOG_MEAN_POWER_SHARE,
    LOG_MARKET_PRICE,
    MEAN_WEIGHT,
    LOG_VALUED_WEIGHT,
    LOG_VALUED_DEMAND,
    SITE_VALUE,
    SITE_DOUBLE_VALUE,
    SITE_VALUE_SPREAD,
    SITE_SERVED,
    SITE_DOUBLE_SERVED,
    LOG_TYPICAL_CAPACITY,
    LOG_LOAD_PER_CHANNEL,
    INVERSE_STATIONS,
    TIME_LEFT,
) = range(len(ONLINE_FEATURES))
_LOW, _HIGH = np.array(list(_BOUNDS.values()), dtype=np.float32).T.copy()

PER_LOG_STAY = 1 / 2
_TINY = 1e-300  # Stands for 0 in a logarithm, which the bounds then clip.


def observation_space(stations: int) -> gym.spaces.Box:
    return gym.spaces.Box(np.tile(_LOW, stations), np.tile(_HIGH, stations), dtype=np.float32)


def unflatten(observations: np.ndarray) -> np.ndarray:
    """(N, B, features) from one flat observation or N of them."""
    flat = np.atleast_2d(np.asarray(observations, dtype=np.float32))
    if flat.ndim == 2 and flat.size and flat.shape[1] % len(ONLINE_FEATURES) == 0 and np.isfinite(flat).all():
        cells = np.ascontiguousarray(flat).reshape(len(flat), -1, len(ONLINE_FEATURES))
        if np.allclose(cells[:, :, INVERSE_STATIONS] * cells.shape[1], 1):
            return cells
    raise ValueError(
        f"this array of shape {np.shape(observations)} is not an observation of MultiConnectivityOnline-v0"
    )


@inlined_kernel
def _clip(feature: int, number: float) -> float:
    return min(max(number, _LOW[feature]), _HIGH[feature])


@inlined_kernel
def _fill(cells: np.ndarray, feature: int, number: float) -> None:
    """Write a feature that all stations share."""
    shown = _clip(feature, number)
    for b in range(len(cells)):
        cells[b, feature] = shown


@lean_kernel
def show_site(state: OnlineState, n: int) -> None:
    """Write the features that hold for the whole episode, once the typical capacities are known."""
    episode = state.episodes[n]
    _show_typical_values(state, n)
    _show_demand(state, n)
    _show_valued_demand(state, n)
    _fill(state.cells[n], LOG_LOAD_PER_CHANNEL, 1 + math.log(episode.load / episode.channels))
    _fill(state.cells[n], INVERSE_STATIONS, 1 / state.cells.shape[1])


@inlined_kernel
def _show_typical_values(state: OnlineState, n: int) -> None:
    site = state.records.sites[n]
    episode = state.episodes[n]
    count = episode.tenants
    capacities = values = squares = doubles = log_capacities = log_ratios = 0.0
    served = double_served = 0
    for t in range(count):
        tenant = state.records.tenants[n, t]
        typical = state.typical[n, t]
        typical.value = tenant.weight * objectives.value(site.objective, typical.capacity, tenant.c_min, tenant.c_max)
        double_value = objectives.value(site.objective, typical.double_capacity, tenant.c_min, tenant.c_max)
        typical.double_value = tenant.weight * double_value
        doubles += typical.double_value
        served += objectives.served(typical.capacity, tenant.c_min)
        double_served += objectives.served(typical.double_capacity, tenant.c_min)
        capacities += typical.capacity
        values += typical.value
        squares += typical.value**2
        log_capacity = math.log(max(typical.capacity, tenant.c_min))
        log_capacities += log_capacity
        log_ratios += log_capacity - tenant.log_c_min
    episode.typical_capacity = math.exp(log_capacities / count)
    episode.unit = 1.0
    if site.objective == objectives.CAPACITY:
        episode.unit = capacities / count if capacities > 1e-100 else episode.typical_capacity
    cells = state.cells[n]
    mean = values / count
    _fill(cells, SITE_VALUE, mean / episode.unit)
    _fill(cells, SITE_DOUBLE_VALUE, doubles / count / episode.unit)
    _fill(cells, SITE_VALUE_SPREAD, math.sqrt(max(squares / count - mean**2, 0.0)) / episode.unit)
    _fill(cells, SITE_SERVED, served / count)
    _fill(cells, SITE_DOUBLE_SERVED, double_served / count)
    _fill(cells, LOG_TYPICAL_CAPACITY, PER_LOG * log_ratios / count)


@inlined_kernel
def _show_demand(state: OnlineState, n: int) -> None:
    """Write how much the site's tenants want each station."""
    episode = state.episodes[n]
    count = episode.tenants
    tenants = state.records.tenants[n]
    stations = state.records.stations[n]
    links = state.records.links[n]
    cells = state.cells[n]
    bids = state.work[n, :count]
    prices = state.work[n, count]
    for t in range(count):
        statistics.power_shares(links[t], bids[t])
    x = statistics.threshold_of(state.records.sites[n], episode.typical_capacity)
    for b, station in enumerate(stations):
        shares = weights = 0.0
        for t in range(count):
            shares += bids[t, b]
            weights += min(statistics.weight_share(tenants[t], links[t, b], x), 1.0)
        cells[b, CHANNELS] = PER_CHANNEL * station.channels
        cells[b, MEAN_WEIGHT] = _clip(MEAN_WEIGHT, 4 * weights / count)
        mean_share = shares / count * len(stations)
        cells[b, LOG_MEAN_POWER_SHARE] = _clip(LOG_MEAN_POWER_SHARE, math.log(mean_share + _TINY))
    statistics.solve_market(stations, links, bids, prices)
    for b in range(len(stations)):
        relative_price = prices[b] * episode.channels / count
        cells[b, LOG_MARKET_PRICE] = _clip(LOG_MARKET_PRICE, math.log(relative_price + _TINY))


@inlined_kernel
def _show_valued_demand(state: OnlineState, n: int) -> None:
    """Write how much each station gives the tenants, counted by their values."""
    episode = state.episodes[n]
    tenants = state.records.tenants[n, : episode.tenants]
    weights = state.scratch[n, :-1, 0]
    demands = state.scratch[n, :-1, 1]
    statistics.valued_demand(
        state.records.sites[n],
        tenants,
        state.records.stations[n],
        state.records.links[n],
        state.typical[n],
        state.work[n, 0],
        weights,
        demands,
    )
    for b, cells in enumerate(state.cells[n]):
        cells[LOG_VALUED_WEIGHT] = _clip(LOG_VALUED_WEIGHT, math.log(weights[b] + _TINY))
        cells[LOG_VALUED_DEMAND] = _clip(LOG_VALUED_DEMAND, math.log(episode.channels * demands[b] + _TINY))


@lean_kernel
def show_request(state: OnlineState, n: int) -> None:
    """Write the features of a request that has just arrived."""
    site = state.records.sites[n]
    episode = state.episodes[n]
    request = state.requests[n, episode.index]
    tenant = state.records.tenants[n, request.tenant]
    cells = state.cells[n]
    stay = (request.departure - request.arrival) / episode.mean_stay
    time_left = (episode.requests - 1 - episode.index) / episode.load
    log_c_min = tenant.log_c_min - math.log(site.bandwidth_mhz)
    _fill(cells, LOG_C_MIN, PER_LOG * log_c_min)
    _fill(cells, LOG_C_MAX, PER_LOG * (log_c_min + tenant.log_span))
    _fill(cells, EXP_STAY, math.exp(-stay))
    _fill(cells, LOG_STAY, PER_LOG_STAY * math.log(stay + _TINY))
    _fill(cells, TYPICAL_VALUE, state.typical[n, request.tenant].value / episode.unit)
    _fill(cells, LOG_REACHABLE_CAPACITY, PER_LOG * objectives.log_ratio(episode.reachable_capacity, tenant.log_c_min))
    _fill(cells, TIME_LEFT, 1 - math.exp(-time_left / 2))
    _show_links(site, episode, tenant, state.records.links[n, request.tenant], state.work[n, 0], cells)
    for b in range(len(cells)):
        show_station(state, n, b)


@inlined_kernel
def _show_links(
    site: np.record, episode: np.record, tenant: np.record, links: np.ndarray, shares: np.ndarray, cells: np.ndarray
) -> None:
    statistics.power_shares(links, shares)
    least_x = statistics.threshold_of(site, tenant["c_min"])
    typical_x = statistics.threshold_of(site, episode["typical_capacity"])
    known_k = shown_k = 0.0
    for b, link in enumerate(links):
        if link.rician_k != known_k and link.rician_k > 0:  # Most sites have one K beside 0.
            known_k = link.rician_k
            shown_k = _clip(RICIAN_K, math.log1p(link.rician_k) / 3)
        cells[b, SIR] = _clip(SIR, link.sir_db * (1 / 20))
        cells[b, RICIAN_K] = shown_k * (link.rician_k > 0)
        cells[b, REACHABLE] = link.gain > 0
        cells[b, POWER_SHARE] = _clip(POWER_SHARE, shares[b])
        cells[b, WEIGHT_AT_C_MIN] = _clip(WEIGHT_AT_C_MIN, statistics.weight_share(tenant, link, least_x))
        cells[b, WEIGHT_AT_TYPICAL] = _clip(WEIGHT_AT_TYPICAL, statistics.weight_share(tenant, link, typical_x))


@inlined_kernel
def show_station(state: OnlineState, n: int, b: int) -> None:
    """Write station b's free channels, and for how long the others stay busy."""
    episode = state.episodes[n]
    request = state.requests[n, episode.index]
    station = state.records.stations[n, b]
    stay = request.departure - request.arrival
    in_stay = busy_2 = busy_1 = busy_half = busy_quarter = 0.0
    for channel in range(station.channels - station.free):
        remaining = state.releases[n, b, channel] - request.arrival
        in_stay += remaining / stay if remaining < stay else 1.0
        decay = math.exp(-remaining / (2 * episode.mean_stay))
        busy_2 += 1 - decay
        busy_1 += 1 - decay**2
        busy_half += 1 - decay**4
        busy_quarter += 1 - decay**8
    cells = state.cells[n, b]
    cells[FREE] = PER_CHANNEL * station.free
    cells[MASK] = station.free > 0
    cells[BUSY_IN_STAY] = in_stay / station.channels if station.channels else 1.0
    cells[BUSY_2] = PER_CHANNEL * busy_2
    cells[BUSY_1] = PER_CHANNEL * busy_1
    cells[BUSY_HALF] = PER_CHANNEL * busy_half
    cells[BUSY_QUARTER] = PER_CHANNEL * busy_quarter


@lean_kernel
def show_bundle(tenant: np.record, stations: np.ndarray, links: np.ndarray, unit: float, cells: np.ndarray) -> None:
    """Write what the request holds, and what one more channel would give it."""
    per_unit = 1 / unit
    _fill(cells, VALUE, per_unit * tenant["value"])
    _fill(cells, LOG_CAPACITY, PER_LOG * tenant["log_capacity"])
    _fill(cells, REQUEST_HELD, PER_CHANNEL * tenant["held"])
    for b, link in enumerate(links):
        cells[b, HELD] = PER_CHANNEL * link.held
        if stations[b].free > 0:
            cells[b, GAIN] = _clip(GAIN, per_unit * (link.next_value - tenant["value"]))
            cells[b, LOG_NEXT_CAPACITY] = _clip(LOG_NEXT_CAPACITY, PER_LOG * link.next_log_capacity)
        else:
            cells[b, GAIN] = cells[b, LOG_NEXT_CAPACITY] = 0
