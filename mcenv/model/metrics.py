"""What is measured of an allocation (the paper's section IV)."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mcenv.jit import lean_kernel
from mcenv.model import objectives
from mcenv.model.records import TENANT

if TYPE_CHECKING:
    from mcenv.scenario import Scenario


class _Metrics(NamedTuple):
    total: float
    total_capacity: float
    total_utility: float
    fairness_capacity: float
    fairness_utility: float
    min_capacity: float
    min_utility: float
    outages: float
    overcapacity: float


METRICS = _Metrics._fields


def measure(scenario: "Scenario", allocation: ArrayLike, objective: str = "utility") -> dict[str, float]:
    """The `METRICS` of a feasible allocation.

    `total` is the objective. The fairness figures are products over tenants (equation 9), `outages` counts the tenants
    below c_min, and `overcapacity` sums the Mbit/s above c_max.
    """
    return measure_capacities(scenario, scenario.capacity(allocation), objective)


def measure_capacities(scenario: "Scenario", capacity: np.ndarray, objective: str) -> dict[str, float]:
    """The `METRICS` of the tenants' (T,) capacities."""
    tenants = np.zeros(scenario.tenants, TENANT)
    tenants["capacity"] = capacity
    tenants["c_min"], tenants["c_max"] = scenario.c_min, scenario.c_max
    return measure_records(objectives.objective_code(objective), tenants)


def measure_records(code: int, tenants: np.ndarray) -> dict[str, float]:
    """The `METRICS` of (T,) tenant records."""
    return metric_values(code, tenants)._asdict()


@lean_kernel
def metric_values(code: int, tenants: np.ndarray) -> _Metrics:
    """The metrics of (T,) tenant records."""
    total = total_c = total_u = outages = over = 0.0
    fairness_c = fairness_u = 1.0
    min_c = min_u = math.inf
    for tenant in tenants:
        c = tenant.capacity
        u = objectives.value(objectives.UTILITY, c, tenant.c_min, tenant.c_max)
        total += c if code == objectives.CAPACITY else objectives.value_of_utility(code, u)
        total_c, total_u = total_c + c, total_u + u
        fairness_c, fairness_u = fairness_c * c, fairness_u * u
        min_c, min_u = min(min_c, c), min(min_u, u)
        outages += c < tenant.c_min
        over += max(c - tenant.c_max, 0.0)
    if min_c == 0:  # A product of hundreds of rates may have overflowed before it met the zero.
        fairness_c = 0.0
    return _Metrics(total, total_c, total_u, fairness_c, fairness_u, min_c, min_u, outages, over)
