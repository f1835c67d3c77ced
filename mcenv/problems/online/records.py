"""The records of running online episodes, which their dynamics and their observation share."""

from typing import NamedTuple

import numpy as np

from mcenv.model.records import Records, record

# The episode has so many `tenants`, `requests` and `channels`, and `index` is the present request. If it `draws`, its
# requests come from the site's seed. Values are shown in multiples of `unit`. A typical bundle gives the site's tenants
# `typical_capacity` in the geometric mean, and all the free channels would give the present one `reachable_capacity`.
EPISODE = record(
    "load mean_stay span total elapsed unit typical_capacity reachable_capacity",
    "tenants requests channels index draws",
)
# A typical bundle is a tenant's strongest channels, as many as the site has for each Erlang of load.
TYPICAL = record("capacity double_capacity value double_value")


class OnlineState(NamedTuple):
    """What the kernels of E episodes read and write. The tenants, requests and channels are as many as any has had."""

    records: Records
    cells: np.ndarray  # (E, B, features)
    episodes: np.ndarray  # (E,)
    requests: np.ndarray  # (E, N)
    allocations: np.ndarray  # (E, N, B), up to the present request
    releases: np.ndarray  # (E, B, channels of a station): when each busy channel becomes free, the busy ones first
    typical: np.ndarray  # (E, T)
    scratch: np.ndarray  # (E, B + 1, 3)
    work: np.ndarray  # (E, T + 1, B), more scratch space
