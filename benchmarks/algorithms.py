"""The baselines beside `scipy.optimize.milp`, and the shipped agent beside CA."""

import time
from functools import partial

import numpy as np

import agents
import baselines
import mcenv
from baselines.market import Market, floors
from baselines.paper.auction import preallocate, winners_above_floors
from baselines.paper.bidding import collect_bids
from benchmarks.plain_auction import PlainAuction
from benchmarks.timing import RATIO_HEADER, in_turns, ratio_row
from mcbench.reports.sheets import Sheet

_TARGETS = dict.fromkeys(baselines.PAPER, 200) | {"CA": 25, "FECA": 25, "OPT": 12, "GREEDY": None, "LS": None}
_OBJECTIVES = "capacity", "utility"
_MILP_GAP = 1e-4  # Its default.


def _scenarios(each: int) -> list[mcenv.Scenario]:
    seeds = iter(mcenv.scenario_seeds("validation", 6 * each))
    return [mcenv.generate(next(seeds), c, p) for _ in range(each) for c in mcenv.CASES for p in mcenv.PRESETS]


def algorithms() -> Sheet:
    scenarios = _scenarios(20)
    took: dict[str, float] = dict.fromkeys([*_TARGETS, "milp CA", "milp FECA"], 0.0)
    for objective in _OBJECTIVES:
        for name in _TARGETS:
            baselines.solve(name, scenarios[0], objective)
        for first in range(0, len(scenarios), 12):
            part = scenarios[first : first + 12]
            for name in _TARGETS:
                began = time.perf_counter()
                found = [baselines.solve(name, sc, objective, np.random.default_rng(i)) for i, sc in enumerate(part)]
                took[name] += time.perf_counter() - began
                if name in ("CA", "FECA"):
                    for i, (sc, allocation) in enumerate(zip(part, found, strict=True)):
                        took[f"milp {name}"] += _milp_seconds(name, sc, objective, np.random.default_rng(i), allocation)
    ms = {name: 1000 * total / len(scenarios) / len(_OBJECTIVES) for name, total in took.items()}
    rows = []
    for name, target in _TARGETS.items():
        peer = ms["milp CA" if name == "CA" else "milp FECA"]
        rows.append(ratio_row(name, f"{ms[name]:.3g}", f"{peer:.0f}", peer / ms[name], target))
    note = (
        f"Mean ms on {len(scenarios)} scenarios of all cases and presets, under capacity and utility. Ours is the "
        "whole solve. The peer is one milp call with its defaults: on CA's bids for CA, and else on FECA's bids at "
        "their final floors. The auctions' totals equal milp's."
    )
    return Sheet("Algorithms", RATIO_HEADER, rows, [note])


def _milp_seconds(name: str, sc: mcenv.Scenario, objective: str, rng: np.random.Generator, ours: np.ndarray) -> float:
    market = Market(sc, objective)
    channels = market.free_channels()
    preallocation = preallocate(market.single_preferences[:, channels], rng)
    least = floors(sc, objective, 0 if name == "CA" else None)
    _, least = winners_above_floors(collect_bids(sc, objective, preallocation, channels), least)
    auction = PlainAuction.of(sc, objective, preallocation)
    began = time.perf_counter()
    theirs = auction.best_total(least)
    took = time.perf_counter() - began
    total = sc.value(ours, objective).sum()
    if theirs is None or not theirs * (1 - 1e-9) <= total <= theirs * (1 + _MILP_GAP):
        raise RuntimeError(f"{name} reached {total}, and milp {theirs}")
    return took


def agent() -> Sheet:
    scenarios, rows = _scenarios(50), []
    for objective in mcenv.OBJECTIVES:
        shipped = agents.pretrained(objective)
        took = in_turns(
            {
                "batch": partial(shipped.solve_many, scenarios),
                "alone": lambda shipped=shipped: [shipped.solve(sc) for sc in scenarios],  # type: ignore[misc]
                "CA": lambda objective=objective: [baselines.solve("CA", sc, objective) for sc in scenarios],  # type: ignore[misc]
            },
            rounds=3,
        )
        ms = {name: 1000 * total / len(scenarios) for name, total in took.items()}
        for name, what, target in ("batch", "in a batch", 5), ("alone", "one scenario", None):
            rows.append(
                ratio_row(f"{objective}, {what}", f"{ms[name]:.3g}", f"{ms['CA']:.3g}", ms["CA"] / ms[name], target)
            )
    return Sheet("One pass of the shipped agents beside CA", RATIO_HEADER, rows, ["ms per scenario."])
