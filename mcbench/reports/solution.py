"""One site's allocation, by name."""

import math
from typing import Any

import numpy as np

from mcbench.reports.sheets import Sheet, records_csv, render
from mcenv.drawing.text import free_channels, holdings
from mcenv.model.metrics import measure
from mcenv.scenario import Scenario
from mcenv.storage import files


def format_solution(site: Scenario, allocation: np.ndarray, objective: str, method: str, reason: str, form: str) -> str:
    """Who gets which channels. `reason` says why this method was chosen, if the user did not choose it."""
    capacity, utility, metrics = (
        site.capacity(allocation),
        site.utility(allocation),
        measure(site, allocation, objective),
    )
    tenants = [
        {
            "tenant": name,
            "channels": holdings(site, allocation, t),
            "capacity": float(capacity[t]),
            "utility": float(utility[t]),
            "c_min": float(site.c_min[t]),
            "c_max": float(site.c_max[t]),
            "below_c_min": bool(capacity[t] < site.c_min[t]),
        }
        for t, name in enumerate(site.tenant_names)
    ]
    if form == "csv":
        return records_csv([{**tenant, "method": method} for tenant in tenants])
    if form == "json":
        for tenant, counts in zip(tenants, allocation.tolist(), strict=True):
            tenant["channels"] = {name: count for name, count in zip(site.station_names, counts, strict=True) if count}
        figures = {name: figure if math.isfinite(figure) else None for name, figure in metrics.items()}
        content: dict[str, Any] = {"site": site.name, "objective": objective, "method": method, **figures}
        content |= {"stations": site.station_names, "tenants": tenants, "allocation": allocation.tolist()}
        return files.format_document("mcenv-solution", 1, content)
    rows = [
        [name, holdings(site, allocation, t), f"{capacity[t]:.3f}", f"{site.c_min[t]:g}", f"{utility[t]:.3f}"]
        for t, name in enumerate(site.tenant_names)
    ]
    short = ", ".join(str(tenant["tenant"]) for tenant in tenants if tenant["below_c_min"])
    notes = [
        f"Total ({objective}): {metrics['total']:.6f}{' Mbit/s' * (objective == 'capacity')}",
        f"Below c_min: {short or 'nobody'}",
        f"Free channels: {free_channels(site, allocation)}",
        *filter(None, [reason]),
    ]
    title = f"{site.name or 'Site'}, solved for {objective} by {method}"
    return render([Sheet(title, ["tenant", "channels", "Mbit/s", "c_min", "utility"], rows, notes, words=2)], form)
