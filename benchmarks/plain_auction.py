"""Equation (8) as printed, for `scipy.optimize.milp`: the auctions' peer in the benchmark, and their test reference."""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csc_array

from mcenv import Scenario


@dataclass(frozen=True)
class PlainAuction:
    """A bid on every subset of each tenant's individual channels, without the zero bids."""

    tenant: np.ndarray  # (N,)
    value: np.ndarray  # (N,)
    wanted: np.ndarray  # (N, C) 0 or 1

    @classmethod
    def of(cls, scenario: Scenario, objective: str, preallocation: np.ndarray) -> "PlainAuction":
        """`preallocation` is (T, C), with the channels in the order of their stations."""
        station_of = np.eye(scenario.stations, dtype=np.int64).repeat(scenario.channels, axis=0)
        parts = []
        for tenant, offered in enumerate(preallocation):
            wanted = np.array(list(itertools.product(*((0, 1) if yes else (0,) for yes in offered))))
            value = scenario.value_at(tenant, scenario.bundle_capacity(tenant, wanted @ station_of), objective)
            parts.append((np.full((value > 0).sum(), tenant), value[value > 0], wanted[value > 0]))
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def best_total(self, floors: np.ndarray, scale: float = 1.0, **options: float) -> float | None:
        """The optimum in which each tenant with a positive (T,) floor wins a bid of at least that, if there is one."""
        kept = self.value >= floors[self.tenant]
        if not kept.any():
            return None if floors.any() else 0.0
        wins = np.eye(len(floors))[self.tenant[kept]]
        rules = (
            LinearConstraint(csc_array(self.wanted[kept].T), ub=1),
            LinearConstraint(csc_array(wins.T), lb=floors > 0, ub=1),
        )
        result = milp(-scale * self.value[kept], integrality=1, bounds=Bounds(0, 1), constraints=rules, options=options)
        return float(self.value[kept] @ result.x.round()) if result.success else None
