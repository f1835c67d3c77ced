"""What an allocation leaves wanting: why a tenant is below c_min, and which links add almost nothing."""

import math
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from mcenv.scenario import Scenario

LITTLE = 0.01  # Of a tenant's rate.


class Cause(StrEnum):
    OUT_OF_REACH = "out of reach"  # Every channel of the site would not serve the tenant.
    STATION_LIMIT = "station limit"  # They would, but not those of as few stations as it may use.
    OUTBID = "outbid"  # Others hold channels that it needs.
    PASSED_OVER = "passed over"  # Its own channels and the free ones would serve it.


@dataclass(frozen=True)
class Shortfall:
    """Why a tenant is below c_min.

    `missing_db` is how much stronger all its links would have to be for it to be servable. It is None if the tenant
    can be served as it is, and if it has no link to a station with channels.
    """

    tenant: int
    cause: Cause
    missing_db: float | None = None

    @property
    def servable(self) -> bool:
        return self.cause in (Cause.OUTBID, Cause.PASSED_OVER)


def shortfalls(site: Scenario, allocation: np.ndarray, max_stations: int | None = None) -> list[Shortfall]:
    """One for each tenant below c_min. It relies on the fading model, in which no channel does harm."""
    free, found = site.channels - allocation.sum(axis=0), []
    for t in np.flatnonzero(site.capacity(allocation) < site.c_min).tolist():
        c_min, best = site.c_min[t], _best_capacity(site, t, site.channels, max_stations)
        if best >= c_min:
            enough_free = _best_capacity(site, t, allocation[t] + free, max_stations) >= c_min
            found.append(Shortfall(t, Cause.PASSED_OVER if enough_free else Cause.OUTBID))
        else:
            limited = _best_capacity(site, t, site.channels, None) >= c_min
            # The outage depends on g / x alone, so raising every link by some dB raises the threshold x by as many.
            missing_db = _threshold_db(site, c_min) - _threshold_db(site, best) if best > 0 else None
            found.append(Shortfall(t, Cause.STATION_LIMIT if limited else Cause.OUT_OF_REACH, missing_db))
    return found


def _best_capacity(site: Scenario, tenant: int, supply: np.ndarray, max_stations: int | None) -> float:
    """The most Mbit/s that the tenant can make of the (B,) channels `supply`, at no more than `max_stations`.

    The stations that weigh most at a bundle's threshold give a higher one if any stations do, so they are taken in its
    place until that gains nothing.
    """
    capacity = float(site.bundle_capacity(tenant, supply[None])[0])
    if max_stations is None or capacity == 0:
        return capacity
    best = 0.0
    while True:
        ratio = 10 ** ((site.sir_db[tenant] - _threshold_db(site, capacity)) / 10)
        weights = supply * (np.log1p(ratio) + site.rician_k[tenant] * ratio / (1 + ratio))  # Minus the log outage.
        bundle = supply.copy()
        bundle[np.argsort(-weights)[max_stations:]] = 0
        capacity = float(site.bundle_capacity(tenant, bundle[None])[0])
        if capacity <= best:
            return best
        best = capacity


def _threshold_db(site: Scenario, capacity: float) -> float:
    """The SIR that carries this many Mbit/s: the inverse of equation 2, in a form that cannot overflow."""
    nats = capacity / site.radio.bandwidth_mhz * math.log(2)
    return 10 / math.log(10) * (nats + math.log(-math.expm1(-nats)))


def weak_links(site: Scenario, allocation: np.ndarray, objective: str) -> np.ndarray:
    """(T, B) bool: the links that add almost nothing.

    A tenant can give up all of its weak links together and lose less than `LITTLE` of its rate, without falling below
    c_min. A rate above c_max counts only under "capacity".
    """
    weak = np.zeros(site.shape, dtype=bool)
    capacity = site.capacity(allocation)
    useful = capacity if objective == "capacity" else np.minimum(capacity, site.c_max)
    enough = np.maximum((1 - LITTLE) * useful, np.where(capacity >= site.c_min, site.c_min, 0))
    for t, held in enumerate(allocation):
        links = np.flatnonzero(held)
        each = np.zeros((len(links), site.stations), dtype=np.int64)
        each[np.arange(len(links)), links] = held[links]
        least_first = np.argsort(-site.bundle_capacity(t, held - each), kind="stable")
        left = site.bundle_capacity(t, held - each[least_first].cumsum(axis=0))
        weak[t, links[least_first]] = np.logical_and.accumulate(left >= enough[t])
    return weak
