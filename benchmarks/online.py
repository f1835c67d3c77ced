"""The online problem: the rivals beside hindsight, the shipped agents' lead, the cost of a step, and the timelines."""

import json
import time
import tracemalloc
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np
from matplotlib.figure import Figure

import agents
import baselines
import mcbench
import mcenv
from benchmarks.csv_files import DOCS
from benchmarks.stepping import random_batch_play, random_play
from benchmarks.timing import in_turns
from mcbench.evaluation import estimates
from mcbench.reports.plot_style import style_of
from mcbench.reports.table_formats import TextTable
from mcenv.drawing.style import encode, styled
from mcenv.drawing.timeline import draw_timeline
from mcenv.io.storage import files

_IMAGES = DOCS / "images"
_TRACES_PER_CASE = 334
_ROLLOUT_TRACES_PER_CASE = 200
_FEWER_IN_HALLS = 5
_UNSEEN: dict[str, dict[str, Any]] = {
    "6 tenants": {"tenants": 6},
    "3 stations": {"stations": 3},
    "32 stations at a load of 24": {"stations": 32, "load": 24},
    "a load of 1.5": {"load": 1.5},
    "a load of 24": {"load": 24},
}
_RIVAL_TRACES = {("paper", "III"): 500, ("paper-tables", "III"): 100} | {(hall, "I"): 20 for hall in mcenv.HALLS}
_IDS = "mcenv:MultiConnectivity-v0", "mcenv:MultiConnectivityOnline-v0"


def _lead(totals: np.ndarray, rival: np.ndarray) -> str:
    """In percent of the rival's mean, with a paired 95 % interval."""
    lead, half_width = estimates.difference(totals, rival)
    assert lead is not None
    interval = "" if half_width is None else f" ± {100 * half_width / rival.mean():.2f}"
    return f"{100 * lead / rival.mean():+.2f}{interval}"


def online_rivals() -> TextTable:
    rows = []
    for (preset, case), count in _RIVAL_TRACES.items():
        board = mcbench.leaderboard(online=True, preset=preset, case=case, scenarios=count)
        for row in board.rows:
            lead = _lead(board.per_scenario(row["method"]), board.per_scenario("PRICES"))
            numbers = f"{row['total']:.3f}", f"{row['percent_of_optimum']:.1f}", lead, f"{100 * row['refused']:.1f}"
            milliseconds = float(f"{1000 * row['seconds']:.3g}")
            rows.append([preset, case, row["method"], str(count), *numbers, f"{milliseconds:g}"])
    header = "preset", "case", "method", "traces", "total", "% of hindsight", "lead, %", "refused, %", "ms"
    return TextTable("Online methods under utility, and their lead over PRICES", header, rows, text_columns=3)


def online_agents() -> TextTable:
    settings = [(preset, None) for preset in (*mcenv.PRESETS, *mcenv.HALLS)] + [("paper", 3), ("paper", 12)]
    rows = [_agent_row(objective, *setting) for objective, setting in product(mcenv.OBJECTIVES, settings)]
    header = (
        "objective",
        "preset",
        "load",
        "traces",
        "PRICES",
        "agent",
        "lead, %",
        "traces won, %",
        "worst 5 % of traces, %",
    )
    notes = ["Each case has a third of the test traces, on sites of its own."]
    return TextTable("The shipped online agents beside PRICES", header, rows, notes, text_columns=3)


def _agent_row(objective: str, preset: str, load: float | None) -> Sequence[str]:
    (ours, rival), _ = _beside("PRICES", objective, _TRACES_PER_CASE, preset=preset, load=load)
    shown_load = mcenv.generate_trace(0, preset=preset, load=load).load
    means = f"{rival.mean():.4g}", f"{ours.mean():.4g}"
    won = f"{100 * np.mean(ours > rival):.0f}"
    bad = f"{100 * np.quantile(ours / rival - 1, 0.05):+.1f}"
    return objective, preset, f"{shown_load:g}", str(len(ours)), *means, _lead(ours, rival), won, bad


def online_rollout() -> TextTable:
    rows = [_rollout_row(*setting) for setting in product(mcenv.OBJECTIVES, (*mcenv.PRESETS, *mcenv.HALLS))]
    header = "objective", "preset", "traces", "ROLLOUT", "agent", "lead, %", "ROLLOUT's CPU time over the agent's"
    return TextTable("The shipped online agents beside ROLLOUT", header, rows, text_columns=2)


def _rollout_row(objective: str, preset: str) -> Sequence[str]:
    count = _ROLLOUT_TRACES_PER_CASE // (_FEWER_IN_HALLS if preset in mcenv.HALLS else 1)
    (ours, rival), (our_times, rival_times) = _beside("ROLLOUT", objective, count, preset=preset)
    means = f"{rival.mean():.4g}", f"{ours.mean():.4g}"
    return objective, preset, str(len(ours)), *means, _lead(ours, rival), f"{np.median(rival_times / our_times):.0f}"


def online_unseen() -> TextTable:
    rows = []
    for name, arguments in _UNSEEN.items():
        leads = [_lead(*_beside("PRICES", objective, 100, **arguments)[0]) for objective in mcenv.OBJECTIVES]
        rows.append([name, *leads])
    title = "The shipped agents' lead over PRICES in percent, on 300 traces of `paper` unlike their training"
    return TextTable(title, ["setting", *mcenv.OBJECTIVES], rows)


def _beside(rival: str, objective: str, count: int, **arguments: Any) -> tuple[np.ndarray, np.ndarray]:
    """(2, traces) each: the totals and the CPU seconds of the shipped agent and a rival, on `count` traces a case."""
    methods = agents.pretrained(objective, online=True).solve, partial(baselines.solve, rival, objective=objective)
    totals = []
    times = []
    for stream, case in enumerate(mcenv.CASES):
        for seed in mcenv.scenario_seeds("test", count, stream):
            trace = mcenv.generate_trace(seed, case, **arguments)
            for solve in methods:
                began = time.process_time()
                allocation = solve(trace)
                times.append(time.process_time() - began)
                totals.append(trace.value(allocation, objective).sum())
    return np.reshape(totals, (-1, 2)).T, np.reshape(times, (-1, 2)).T


def online_speed() -> TextTable:
    rows = []
    for preset in "paper", "inf-dh":
        single = {name: random_play(gym.make(name, preset=preset), 20_000) for name in _IDS}
        batched = {name: random_batch_play(gym.make_vec(name, 1024, preset=preset), 200) for name in _IDS}
        for kind, took in ("single", in_turns(single)), ("1,024 batched", in_turns(batched)):
            rows.append([f"a step, {kind}, {preset}, beside the static one's", f"{took[_IDS[1]] / took[_IDS[0]]:.2f}"])
    traces = {factor: mcenv.generate_trace(0, "III", requests=48 * factor) for factor in (1, 10, 100)}
    methods: dict[str, Callable[..., np.ndarray]] = {
        "PRICES": partial(baselines.solve, "PRICES"),
        "the agent": agents.pretrained(online=True).solve,
    }
    for name, solve in methods.items():
        took = in_turns({str(factor): partial(solve, trace) for factor, trace in traces.items()})
        peaks = {factor: _peak_bytes(partial(solve, trace)) for factor, trace in traces.items()}
        for factor in 10, 100:
            rows.append([f"{name}, time for {factor} times the requests", f"{took[str(factor)] / took['1']:.1f}"])
            rows.append([f"{name}, memory for {factor} times the requests", f"{peaks[factor] / peaks[1]:.1f}"])
    return TextTable("The online problem's costs", ["what", "ratio"], rows)


def _peak_bytes(work: Callable[[], object]) -> int:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def online_learning() -> TextTable:
    """PPO from scratch, of `python train.py --case III --online --seed S --out runs/online-S` for S = 0, 1 and 2."""
    folders = [Path("runs", f"online-{seed}") for seed in range(3)]
    seeds = mcenv.scenario_seeds("validation", agents.load(folders[0]).training["config"]["validation_scenarios"])
    validation = [mcenv.generate_trace(seed, "III") for seed in seeds]
    levels = {name: _totals(partial(baselines.solve, name), validation).mean() for name in baselines.ONLINE}
    _draw_curves([json.loads((folder / "curve.json").read_text())["curve"] for folder in folders], levels)

    test = [mcenv.generate_trace(seed, "III") for seed in mcenv.scenario_seeds("test", 1000)]
    rival = _totals(partial(baselines.solve, "PRICES"), test)
    rows = [[str(seed), _lead(_totals(agents.load(folder).solve, test), rival)] for seed, folder in enumerate(folders)]
    return TextTable("PPO from scratch, on 1,000 test traces of case III", ["seed", "lead over PRICES, %"], rows)


def _totals(solve: Callable[[mcenv.Trace], np.ndarray], traces: Sequence[mcenv.Trace]) -> np.ndarray:
    return np.array([trace.value(solve(trace), "utility").sum() for trace in traces])


def _draw_curves(curves: Sequence[Sequence[Mapping[str, float]]], levels: Mapping[str, float]) -> None:
    with styled():
        figure = Figure(figsize=(9, 3.4), dpi=100, layout="constrained")
        whole, close_up = figure.subplots(1, 2)
        for axes in whole, close_up:
            for seed, curve in enumerate(curves):
                millions = [point["steps"] / 1e6 for point in curve]
                scores = [point["validation"] for point in curve]
                axes.plot(millions, scores, color=style_of("PPO").colour, label=None if seed else "PPO, three seeds")
            for (name, level), dashes in zip(levels.items(), [":", "-.", "--", (0, (8, 2))], strict=True):
                axes.axhline(level, color=style_of(name).colour, linestyle=dashes, label=name)
            axes.set_xlabel("million steps")
        whole.set_ylabel("total utility on the validation traces")
        close_up.set(ylim=(0.95 * levels["PRICES"], 1.02 * levels["PRICES"]), ylabel="the same, close up")
        figure.legend(*whole.get_legend_handles_labels(), loc="outside upper center", ncols=5, frameon=False)
    files.write_atomic(_IMAGES / "online-learning.png", encode(figure, "png"))


def online_timelines() -> TextTable:
    """Draw the first test trace of case III."""
    trace = mcenv.generate_trace(mcenv.scenario_seeds("test", 1)[0], "III")
    allocations = {"GREEDY": baselines.solve("GREEDY", trace), "PPO": agents.pretrained(online=True).solve(trace)}
    rows = []
    with styled():
        figure = Figure(figsize=(10, 7), dpi=100, layout="constrained")
        for axes, (name, allocation) in zip(figure.subplots(2), allocations.items(), strict=True):
            keys = draw_timeline(axes, trace, allocation)
            metrics = mcenv.measure(trace, allocation)
            rows.append([name, f"{metrics['total']:.2f}", f"{100 * metrics['refused']:.0f}"])
            axes.set_title("{}: a total utility of {}, with {} % of the requests refused".format(*rows[-1]))
        figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False)
    files.write_atomic(_IMAGES / "online-timelines.png", encode(figure, "png"))
    return TextTable("The timelines", ["method", "total", "refused, %"], rows)
