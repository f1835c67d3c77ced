"""An allocation under construction, and what the tenants would like next."""

import numpy as np

from baselines import ties
from mcenv import checks
from mcenv.scenario import Scenario

UTILITY_FLOOR = 1 / 3


class Market:
    """Who holds what so far. The algorithms learn about the radio only through this class and the scenario's values."""

    def __init__(self, scenario: Scenario, objective: str) -> None:
        self.scenario, self.objective = scenario, objective
        self.tenants = np.arange(scenario.tenants)
        self.reachable = scenario.reachable
        self.allocation = np.zeros(scenario.shape, dtype=np.int64)
        self.free = scenario.channels.copy()
        self.value = np.zeros(scenario.tenants)
        self._stations = np.arange(scenario.stations)
        self._one_more = np.eye(scenario.stations, dtype=np.int64)
        self.single_capacity = np.array([scenario.bundle_capacity(t, self._one_more) for t in range(scenario.tenants)])
        self._fixed = (scenario.c_min == scenario.c_max) & (objective != "capacity")
        self._capacity, self._next_capacity = np.zeros(scenario.tenants), self.single_capacity.copy()
        # A lone channel is rarely worth anything under `utility`, so it is ranked on top of c_min (section III-A).
        head_start = 0.0 if objective == "capacity" else scenario.c_min[:, None]
        self.single_preferences = self.worth(self.single_capacity + head_start)
        self.single_preferences[self._fixed] = np.minimum(self.single_capacity / scenario.c_min[:, None], 1)[
            self._fixed
        ]
        self._next_value = self.worth(self.single_capacity)
        self._preferences = self.single_preferences.copy()
        self._stale: set[int] = set()

    def worth(self, capacity: np.ndarray) -> np.ndarray:
        """The values of (T, B) capacities, each to the tenant of its row."""
        owners = self.tenants.repeat(self.scenario.stations)
        return self.scenario.value_at(owners, capacity.ravel(), self.objective).reshape(capacity.shape)

    def free_channels(self) -> np.ndarray:
        """The station of each channel that is still free."""
        return self._stations.repeat(self.free)

    def can_choose(self) -> np.ndarray:
        """(T,) whether the tenant can reach a free channel."""
        return self.reachable @ (self.free > 0)

    def preferences(self) -> np.ndarray:
        """(T, B) the gain in value from one more channel, or `single_preferences` for a tenant that holds nothing.

        At a fixed rate nearly all channels would tie, so there it is the gain in the share of that rate.
        """
        for tenant in list(self._stale):
            self._renew(tenant)
        return self._preferences

    def give(self, tenant: int, station: int) -> None:
        self._renew(tenant)
        self.value[tenant] = self._next_value[tenant, station]
        self._capacity[tenant] = self._next_capacity[tenant, station]
        self.allocation[tenant, station] += 1
        self.free[station] -= 1
        self._stale.add(tenant)

    def let_choose(self, tenant: int, rng: np.random.Generator, blind_first: bool) -> None:
        """The tenant takes its best free channel, or any if `blind_first` and it holds none."""
        channels = self._stations.repeat(self.free * self.reachable[tenant])
        if blind_first and not self.allocation[tenant].any():
            self.give(tenant, channels[rng.integers(len(channels))])
        else:
            self._renew(tenant)
            self.give(tenant, channels[ties.best(self._preferences[tenant][channels], rng)])

    def _renew(self, tenant: int) -> None:
        if tenant in self._stale:
            self._stale.remove(tenant)
            capacity = self.scenario.bundle_capacity(tenant, self.allocation[tenant] + self._one_more)
            self._next_value[tenant] = self.scenario.value_at(tenant, capacity, self.objective)
            self._next_capacity[tenant] = capacity
            if self._fixed[tenant]:
                rate = self.scenario.c_min[tenant]
                self._preferences[tenant] = (np.minimum(capacity, rate) - min(self._capacity[tenant], rate)) / rate
            else:
                self._preferences[tenant] = self._next_value[tenant] - self.value[tenant]


def is_blind(first_pick: str) -> bool:
    return checks.choice("first_pick", first_pick, ["best", "random"]) == "random"


def floors(scenario: Scenario, objective: str, floor: float | None) -> np.ndarray:
    """(T,) the least value that MRM and FECA try to give: `floor`, by default c_min or a utility of 1/3."""
    if floor is not None:
        return np.full(scenario.tenants, checks.number("floor", floor, 0))
    return scenario.c_min if objective == "capacity" else np.full(scenario.tenants, UTILITY_FLOOR)
