"""Per-scenario results, and the statistics that a leaderboard shows of them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mcbench.evaluation import estimates
from mcbench.evaluation.scoring import COLUMNS
from mcenv import checks
from mcenv.generators.family import Family
from mcenv.generators.seeds import scenario_seeds
from mcenv.generators.sources import store_source

HEADLINES = "total", "fairness", "least", "outages"


@dataclass(frozen=True, eq=False)
class Results:
    """`figures` is (methods, scenarios, COLUMNS), for the evaluation that `settings` describes."""

    settings: dict[str, Any]
    notes: tuple[str, ...]
    figures: np.ndarray

    @property
    def objective(self) -> str:
        return self.settings["objective"]

    @property
    def methods(self) -> list[str]:
        return shown_methods(self.settings)

    @property
    def seeds(self) -> range:
        return scenario_seeds("test", self.settings["scenarios"], self.settings["seed"])

    @property
    def optimum(self) -> str | None:
        """The name under which OPT ran, if it did."""
        return next((name for name, entry in self.settings["methods"].items() if entry.get("algorithm") == "OPT"), None)

    def column(self, method: str, metric: str) -> np.ndarray:
        """(scenarios,) one of COLUMNS, or "fairness" or "least" in the objective's own terms."""
        kind = "capacity" if self.objective == "capacity" else "utility"
        metric = {"fairness": f"fairness_{kind}", "least": f"min_{kind}"}.get(metric, metric)
        return self.figures[list(self.settings["methods"]).index(method), :, COLUMNS.index(metric)]

    def reference(self) -> np.ndarray:
        """(scenarios,) the optimum, or else the best total found."""
        return (
            self.column(self.optimum, "total")
            if self.optimum
            else self.figures[:, :, COLUMNS.index("total")].max(axis=0)
        )

    def describe(self) -> str:
        settings, count = self.settings, self.settings["scenarios"]
        if "sites" not in settings:
            usual = store_source(Family.of(preset=settings["preset"]))["radio"]
            changed = "".join(f", {key}={value:g}" for key, value in settings["radio"].items() if value != usual[key])
            return (
                f"Case {settings['case']}, {self.objective}, preset {settings['preset']}{changed}, "
                f"{settings['tenants']} x {settings['stations']}, {count:,} test scenarios (seed {settings['seed']})"
            )
        first, *others = settings["sites"]
        sites = f"{count} sites" if others else f"{first['name'] or 'One site'}, {count:,} runs"
        return f"{sites}, {self.objective} (seed {settings['seed']})"


def shown_methods(settings: dict[str, Any]) -> list[str]:
    return [name for name, entry in settings["methods"].items() if entry["shown"]]


def find_method(name: str, methods: list[str]) -> str:
    """The row that a user means. "PPO" will do where only one row starts so."""
    starts = [method for method in methods if method.casefold().startswith(f"{name.casefold()} ")]
    if name in methods or (len(starts) == 1 and name.casefold() not in map(str.casefold, methods)):
        return name if name in methods else starts[0]
    return checks.choice("method to compare against", name, methods)


def rows(results: Results, against: str | None) -> list[dict[str, Any]]:
    """A row for each method, best first. `*_ci95` is the half-width of an interval over the scenarios."""
    table, reference = [], results.reference()
    for method in results.methods:
        row: dict[str, Any] = {"method": method}
        row |= _named("percent_of_optimum", estimates.percent(results.column(method, "total"), reference))
        for metric in dict.fromkeys([*HEADLINES, *COLUMNS]):
            row |= _named(metric, estimates.mean(results.column(method, metric)))
        for metric in [*HEADLINES, "total_utility"] if against else ():
            row |= _named(f"{metric}_difference", estimates.mean(_difference(results, method, against, metric)))
        table.append(row)
    return sorted(table, key=lambda row: (-row["total"], row["method"] != results.optimum))


def seed_summaries(results: Results, against: str | None) -> list[dict[str, Any]]:
    """A row for each set of agents that differ only in their training seed. Its intervals are over those seeds."""
    groups: dict[str, dict[int, str]] = {}
    for name, entry in results.settings["methods"].items():
        if entry.get("seed") is not None:
            groups.setdefault(entry["recipe"], {}).setdefault(entry["seed"], name)
    table, reference = [], results.reference()
    for group in (group for group in groups.values() if len(group) > 1):
        totals = [results.column(method, "total") for method in group.values()]
        samples = {
            "total": [total.mean() for total in totals],
            "percent_of_optimum": [estimates.percent(total, reference)[0] for total in totals],
        }
        if against:
            samples["total_difference"] = [
                _difference(results, name, against, "total").mean() for name in group.values()
            ]
        row: dict[str, Any] = {"methods": list(group.values()), "training_seeds": list(group)}
        for name, sample in samples.items():
            row |= _named(name, estimates.mean(np.array(sample)))
        table.append(row)
    return table


def _difference(results: Results, method: str, against: Any, metric: str) -> np.ndarray:
    with np.errstate(invalid="ignore"):  # Products that overflowed have no difference.
        return results.column(method, metric) - results.column(against, metric)


def _named(name: str, estimate: estimates.Estimate) -> dict[str, float | None]:
    return {name: estimate[0], f"{name}_ci95": estimate[1]}
