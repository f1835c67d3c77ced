"""The leaderboard's tables."""

import math
from typing import Any

from mcbench.evaluation.results import HEADLINES, Results, rows, seed_summaries
from mcbench.reports.sheets import Sheet


def standings(results: Results, against: str | None) -> list[Sheet]:
    """The leaderboard, then the paired differences and the summary across training seeds, where there are any."""
    table, for_capacity = rows(results, against), results.objective == "capacity"
    share, digits = (
        "% OPT" if results.reference_kind == "optimum" else f"% {results.reference_kind.split()[0]}",
        _decimals(table[0]["total"]),
    )
    unit = "capacity, in Mbit/s" if for_capacity else "utility"
    # A product of rates, or of many utilities, has too wide a range for a fixed number of decimals.
    fixed = all(row["fairness"] is not None for row in table) and 0.05 <= max(row["fairness"] for row in table) <= 1
    sheets = [
        Sheet(
            results.describe(),
            ["method", "total", share, "fairness", "least", "outages", "ms"],
            [
                [
                    row["method"],
                    interval(row, "total", f".{digits}f"),
                    figure(row["percent_of_optimum"], ".2f"),
                    figure(row["fairness"], ".3f" if fixed else ".3g"),
                    figure(row["least"], ".3f"),
                    figure(row["outages"], ".3f"),
                    figure(1000 * row["seconds"], ".2f"),
                ]
                for row in table
            ],
            [
                f"Means per scenario, ± a 95 % interval. Fairness is the product, and least the minimum, of the "
                f"tenants' {unit}. Outages are tenants below c_min. Our agents are timed in batches.",
                *results.notes,
            ],
        )
    ]
    if against:
        styles = f"+.{digits + 1}f", "+.4f" if fixed else "+.2g", "+.3f", "+.3f"
        differences = [
            [row["method"], *(_difference(row, metric, style) for metric, style in zip(HEADLINES, styles, strict=True))]
            for row in table
            if row["method"] != against
        ]
        note = "Means of the differences on the same scenarios, ± a 95 % interval. * marks one that excludes zero."
        sheets.append(
            Sheet(f"Paired differences: each method minus {against}", ["method", *HEADLINES], differences, [note])
        )
    if summaries := seed_summaries(results, against):
        lines = [
            [
                ", ".join(row["methods"]),
                interval(row, "total", f".{digits + 1}f"),
                interval(row, "percent_of_optimum", ".2f"),
            ]
            + ([_difference(row, "total", f"+.{digits + 1}f")] if against else [])
            for row in summaries
        ]
        header = ["agents", "total", share] + (["difference"] if against else [])
        note = "Means of agents that differ only in their training seed, ± a 95 % interval over those seeds."
        sheets.append(Sheet("Across training seeds", header, lines, [note]))
    return sheets


def figure(number: float | None, style: str) -> str:
    return (
        "n/a" if number is None else format(number, style).replace("e+0", "e").replace("e-0", "e-").replace("e+", "e")
    )


def interval(row: dict[str, Any], name: str, style: str, space: str = " ") -> str:
    half = row[f"{name}_ci95"]
    return figure(row[name], style) + ("" if half is None else f"{space}±{space}{figure(half, style.lstrip('+'))}")


def _difference(row: dict[str, Any], metric: str, style: str) -> str:
    name = f"{metric}_difference"
    certain = row[f"{name}_ci95"] is not None and abs(row[name]) > max(row[f"{name}_ci95"], 1e-9 * abs(row[metric]))
    return interval(row, name, style, "") + ("*" if certain else " ")


def _decimals(number: float) -> int:
    """For four significant digits."""
    return min(max(3 - math.floor(math.log10(number)), 1), 9) if number > 0 else 3
