"""What the observation tells of a site's tenants as a whole, since later requests will come from them."""

import math

import numpy as np

from mcenv.jit import inlined_kernel, lean_kernel
from mcenv.model import objectives, outage
from mcenv.problems import bundles

_MARKET_ROUNDS = 6
_TINY = 1e-100  # Keeps a divisor from 0.


@inlined_kernel
def received_power(link: np.record) -> float:
    return link["gain"] * (1 + link["rician_k"])


@lean_kernel
def typical_size(episode: np.record) -> int:
    """The channels that the site has for each Erlang of load, rounded up."""
    return math.ceil(min(episode["channels"] / episode["load"], episode["channels"]))


@lean_kernel
def add_strongest_channels(links: np.ndarray, stations: np.ndarray, count: int, bundle: np.ndarray) -> None:
    """Add to the (B,) `bundle` the `count` channels of most received power that it lacks, or all that there are."""
    while count > 0:
        strongest = -1
        most = 0.0
        for b, link in enumerate(links):
            power = received_power(link) * (bundle[b] < stations[b].channels)
            if power > most:
                strongest = b
                most = power
        if strongest < 0:
            return
        taken = min(count, int(stations[strongest].channels - bundle[strongest]))
        bundle[strongest] += taken
        count -= taken


@lean_kernel
def solve_typical_capacities(
    site: np.record,
    tenants: np.ndarray,
    stations: np.ndarray,
    links: np.ndarray,
    size: int,
    typical: np.ndarray,
    bundle: np.ndarray,
    scratch: np.ndarray,
) -> None:
    """Fill in each tenant's capacity with its `size` strongest channels, and with twice as many."""
    for t, tenant in enumerate(tenants):
        for b in range(len(bundle)):
            bundle[b] = 0
        add_strongest_channels(links[t], stations, size, bundle)
        typical[t].capacity = bundles.capacity_of(site, tenant, links[t], bundle, scratch)
        add_strongest_channels(links[t], stations, size, bundle)
        typical[t].double_capacity = bundles.capacity_of(site, tenant, links[t], bundle, scratch)


@lean_kernel
def power_shares(links: np.ndarray, shares: np.ndarray) -> None:
    """Fill the (B,) shares of one tenant's received power, which are 0 if it reaches nothing."""
    total = 0.0
    for link in links:
        total += received_power(link)
    per_total = 1 / total if total > 0 else 0.0
    for b, link in enumerate(links):
        shares[b] = received_power(link) * per_total


@lean_kernel
def solve_market(stations: np.ndarray, links: np.ndarray, bids: np.ndarray, prices: np.ndarray) -> None:
    """The (B,) prices of a channel in a Fisher market, in which each tenant spends 1 on received power.

    A few rounds of proportional response (Wu and Zhang, 2007), from the (T, B) `bids`: a tenant bids on each station
    in proportion to the power that its last bid bought there.
    """
    for _ in range(_MARKET_ROUNDS):
        _clear_market(stations, bids, prices)
        for b in range(len(prices)):
            prices[b] = 1 / prices[b] if 1e-100 < prices[b] < math.inf else 0.0
        for t in range(len(bids)):
            bought = 0.0
            for b in range(len(prices)):
                bids[t, b] *= received_power(links[t, b]) * prices[b]
                bought += bids[t, b]
            per_bought = 1 / bought if bought > 1e-200 else 0.0
            for b in range(len(prices)):
                bids[t, b] *= per_bought
    _clear_market(stations, bids, prices)


@inlined_kernel
def _clear_market(stations: np.ndarray, bids: np.ndarray, prices: np.ndarray) -> None:
    for b in range(len(prices)):
        prices[b] = 0
    for t in range(len(bids)):
        for b in range(len(prices)):
            prices[b] += bids[t, b]
    for b, station in enumerate(stations):
        prices[b] = prices[b] / station.channels if station.channels else 0.0


@lean_kernel
def valued_demand(
    site: np.record,
    tenants: np.ndarray,
    stations: np.ndarray,
    links: np.ndarray,
    typical: np.ndarray,
    shares: np.ndarray,
    weights: np.ndarray,
    demands: np.ndarray,
) -> None:
    """Fill two (B,) means over the tenants, each of whom counts by the value of a bundle of twice the typical size.

    `weights` is a channel's share of the outage weight that such a value needs. For `demands`, a tenant spreads 1 over
    all channels by the squares of those shares.
    """
    for b in range(len(stations)):
        weights[b] = demands[b] = 0
    values = 0.0
    for t in range(len(tenants)):
        values += typical[t].double_value
    for t, tenant in enumerate(tenants):
        if typical[t].double_value == 0:
            continue
        capacity = typical[t].double_capacity
        x = threshold_of(site, capacity if site["objective"] == objectives.CAPACITY else min(capacity, tenant.c_max))
        squares = _TINY
        for b, station in enumerate(stations):
            shares[b] = min(weight_share(tenant, links[t, b], max(x, _TINY)), 1.0)
            squares += station.channels * shares[b] ** 2
        importance = typical[t].double_value / values
        for b in range(len(stations)):
            weights[b] += importance * shares[b]
            demands[b] += importance * shares[b] ** 2 / squares


@inlined_kernel
def threshold_of(site: np.record, capacity: float) -> float:
    """The SIR that carries a positive capacity."""
    return math.expm1(capacity / site["bandwidth_mhz"] * math.log(2))


@inlined_kernel
def weight_share(tenant: np.record, link: np.record, x: float) -> float:
    """One channel's share of the outage weight that a bundle needs to reach the threshold x."""
    return outage.outage_weight(link["gain"], link["rician_k"], x) / -tenant["log_epsilon"]
