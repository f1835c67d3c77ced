"""`python -m benchmarks.scores` prints the tables of docs/leaderboard.md and docs/agents.md as Markdown.

It keeps each leaderboard in results/scores, and goes on from there.
"""

from functools import cache
from itertools import product

import numpy as np

import mcbench
import mcenv
from mcbench.evaluation import estimates
from mcbench.reports.sheets import Sheet, render
from mcbench.reports.standings import interval

_ONE_PASS = "PPO (shipped)"
_POLISHED, _BEST_OF_4, _BEST_OF_16 = (f"{_ONE_PASS}{best} + polish" for best in ("", " best of 4", " best of 16"))
_SETTINGS = list(product(mcenv.PRESETS, mcenv.CASES))
_SETTING_NAMES = [f"{preset} {case}" for preset, case in _SETTINGS]
_LARGE = (12, 16), (24, 32), (60, 80)


@cache
def _board(objective: str, preset: str, case: str) -> mcbench.Leaderboard:
    out = f"results/scores/{objective}-{preset}-{case}"
    return mcbench.leaderboard(
        objective=objective, preset=preset, case=case, scenarios=1000, samples=16, polish=True, out=out, jobs=None
    )


def _large_board(objective: str, preset: str, tenants: int, stations: int, samples: int) -> mcbench.Leaderboard:
    return mcbench.leaderboard(
        ["PPO", "LS", _auction(objective)] if samples == 1 else ["PPO"],
        objective=objective,
        preset=preset,
        case="II",
        tenants=tenants,
        stations=stations,
        scenarios=100,
        samples=samples,
        polish=True,
        out=f"results/scores/{objective}-{preset}-{tenants}x{stations}-{samples}",
        jobs=None,
    )


def _auction(objective: str) -> str:
    return "FECA" if objective == "fair" else "CA"


def _text(estimate: estimates.Estimate, style: str, offset: float = 0) -> str:
    mean, half = estimate
    assert mean is not None and half is not None
    return interval({"mean": mean + offset, "mean_ci95": half}, "mean", style)


def _percent(board: mcbench.Leaderboard, method: str, reference: str) -> estimates.Estimate:
    return estimates.percent(board.per_scenario(method), board.per_scenario(reference))


def distances(objective: str) -> Sheet:
    boards = [_board(objective, *setting) for setting in _SETTINGS]
    methods = [row["method"] for row in boards[0].rows if row["method"] != "OPT"]
    methods.sort(key=lambda method: -sum(_percent(board, method, "OPT")[0] or 0 for board in boards))
    digits = ".1f" if objective == "capacity" else ".3f"
    rows = [["OPT's total", *(_text(estimates.mean(board.per_scenario("OPT")), digits) for board in boards)]]
    rows += [[method, *(_text(_percent(board, method, "OPT"), ".2f") for board in boards)] for method in methods]
    return Sheet(f"Percent of the optimum under {objective}", ["method", *_SETTING_NAMES], rows)


def means_of_cases() -> Sheet:
    def cell(objective: str, preset: str, method: str) -> str:
        boards = [_board(objective, preset, case) for case in mcenv.CASES]
        # The cases share their sites, so a site's three results count as one sample.
        ours, best = (
            np.mean([b.per_scenario(name) / b.per_scenario("OPT").mean() for b in boards], axis=0)
            for name in (method, "OPT")
        )
        return _text(estimates.percent(ours, best), ".3f")

    rows = [
        [objective, preset, *(cell(objective, preset, m) for m in (_auction(objective), _ONE_PASS, "LS", _BEST_OF_16))]
        for objective, preset in product(mcenv.OBJECTIVES, mcenv.PRESETS)
    ]
    header = ["objective", "preset", "auction", "one pass", "LS", "best of 16 + polish"]
    return Sheet("Percent of the optimum, mean of the three cases", header, rows, words=2)


def differences() -> Sheet:
    rows = []
    compared = [("capacity", "total"), ("utility", "total")]
    compared += [("fair", metric) for metric in ("fairness_utility", "total_utility", "min_utility", "outages")]
    for objective, metric in compared:
        rival, style = _auction(objective), "+.2f" if objective == "capacity" else "+.4f"
        boards = (_board(objective, *setting) for setting in _SETTINGS)
        gaps = (board.per_scenario(_ONE_PASS, metric) - board.per_scenario(rival, metric) for board in boards)
        rows.append([f"{objective} - {rival}", metric, *(_text(estimates.mean(gap), style) for gap in gaps)])
    return Sheet("One pass minus the auction", ["agent - auction", "metric", *_SETTING_NAMES], rows, words=2)


def large_sites() -> Sheet:
    rows = []
    for objective, (tenants, stations), preset in product(mcenv.OBJECTIVES, _LARGE, mcenv.PRESETS):
        board, sampled = (_large_board(objective, preset, tenants, stations, samples) for samples in (1, 4))
        pairs = (_ONE_PASS, _auction(objective)), (_ONE_PASS, "LS"), (_POLISHED, "LS")
        shares = [_percent(board, *pair) for pair in pairs]
        shares.append(estimates.percent(sampled.per_scenario(_BEST_OF_4), board.per_scenario("LS")))
        leads = (_text(share, "+.2f", offset=-100) for share in shares)
        rows.append([objective, f"{tenants} x {stations}", preset, *leads])
    header = ["objective", "size", "preset", "one pass over the auction", "one pass over LS", "polish over LS"]
    header += ["best of 4 + polish over LS"]
    return Sheet("Lead in the total on large sites, in percent", header, rows, words=3)


if __name__ == "__main__":
    print(render([*map(distances, mcenv.OBJECTIVES), means_of_cases(), differences(), large_sites()], "markdown"))
