"""An allocation in words."""

import numpy as np

from mcenv.scenario import Scenario
from mcenv.text import printable


def blocked(scenario: Scenario, tenant: int | slice = slice(None)) -> np.ndarray:
    """(T, B) bool, or one tenant's row: the links to show as blocked.

    None are if K is 0 throughout, as a survey assumes for want of a measured K.
    """
    return (scenario.rician_k[tenant] == 0) & (scenario.sir_db[tenant] > -np.inf) & scenario.rician_k.any()


def holdings(scenario: Scenario, allocation: np.ndarray, tenant: int, starred: np.ndarray | None = None) -> str:
    """Such as "2 x Dock, 1 x Office (blocked)". The links that are True in the (B,) `starred` get an asterisk."""
    parts, is_blocked = [], blocked(scenario, tenant)
    for b in np.flatnonzero(allocation[tenant]):
        mark = " (unreachable)" if scenario.sir_db[tenant, b] == -np.inf else " (blocked)" * bool(is_blocked[b])
        mark += " *" if starred is not None and starred[b] else ""
        parts.append(f"{allocation[tenant, b]} x {printable(scenario.station_names[b])}{mark}")
    return ", ".join(parts) or "none"


def free_channels(scenario: Scenario, allocation: np.ndarray) -> str:
    free = scenario.channels - allocation.sum(axis=0)
    return ", ".join(f"{free[b]} x {printable(scenario.station_names[b])}" for b in np.flatnonzero(free)) or "none"


def describe(scenario: Scenario, allocation: np.ndarray) -> str:
    """A line for each tenant, and one for the free channels."""
    capacity, utility = scenario.capacity(allocation), scenario.utility(allocation)
    lines = [
        f"{printable(name)}: {capacity[t]:.3f} Mbit/s{' (below c_min)' if capacity[t] < scenario.c_min[t] else ''}, "
        f"utility {utility[t]:.3f}, channels: {holdings(scenario, allocation, t)}"
        for t, name in enumerate(scenario.tenant_names)
    ]
    return "\n".join([*lines, f"Free channels: {free_channels(scenario, allocation)}", ""])
