"""SA, simulated annealing, and the agents' polish. `holdings` defines ladders, merit and slope.

Moving single channels cannot change who is served where one channel alone is worth nothing. So each cooling begins at
a slope that fades with the temperature, and *kicks* serve or drop a whole tenant.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from baselines.references.heuristics.holdings import (
    NONE,
    Holdings,
    change,
    gain,
    holdings_of,
    inlined_kernel,
    inner_kernel,
    least_gain,
    restore,
)
from baselines.references.heuristics.merging import keep_the_better
from baselines.references.heuristics.search import REACH, climb, search_from_scratch
from mcenv import checks
from mcenv.generators.seeds import uniform
from mcenv.jit import lean_kernel
from mcenv.scenario import Scenario


class Cooling(NamedTuple):
    """The temperature falls from `hot` to `cold`, in units of the best total per channel, and the slope to 0."""

    hot: float
    cold: float
    slope: float


class Schedule(NamedTuple):
    """`rounds` coolings of the whole site, and then `kick_share` of the moves for kicks, each with its `repair`."""

    moves_per_channel: int
    rounds: int
    cooling: Cooling
    kick_share: float
    repair: Cooling


# Every figure from here on was chosen on validation seeds.
_ANNEAL = Schedule(2000, 5, Cooling(0.2, 0.01, 1.0), 0.6, Cooling(0.08, 0.01, 1.0))
_POLISH = Schedule(200, 1, Cooling(0.05, 0.005, 0.0), 0.0, Cooling(0.08, 0.01, 1.0))
_STAGES = 16  # Of a cooling, each at one temperature.
_GIFTS, _SWAPS = 0.45, 0.35  # Shares of the moves. The rest are chains.
_TYPICAL_RANK = 3.0
_REPAIR_MOVES_PER_CHANNEL = 16
_MOVES_PER_CALL = 100_000  # Python notices Ctrl-C only between calls.


def anneal(scenario: Scenario, objective: str, rng: np.random.Generator, *, moves: int | None = None) -> np.ndarray:
    """SA: start from LS's allocation, try about `moves` random changes, and `improve` the best one met."""
    moves = _budget(scenario, _ANNEAL, moves)
    with holdings_of(scenario, objective) as state:
        search_from_scratch(state)
        return _follow(_ANNEAL, state, moves, rng)


def polish(
    scenario: Scenario, objective: str, allocation: np.ndarray, rng: np.random.Generator, moves: int | None = None
) -> np.ndarray:
    """A short, cool anneal from a good allocation, and then `improve`. The result is never worse."""
    moves = _budget(scenario, _POLISH, moves)
    with holdings_of(scenario, objective, scenario.validate(allocation)) as state:
        return _follow(_POLISH, state, moves, rng)


def _budget(scenario: Scenario, schedule: Schedule, moves: int | None) -> int:
    """`moves`, by default the schedule's. That is cut where a move is slow: in long bundles, or in a user's code."""
    if moves is not None:
        return checks.whole("moves", moves, 0, 10**15)
    channels = int(scenario.channels.sum())
    slowness = max(min(channels / scenario.tenants, scenario.stations) / 8, 1 if scenario.connectivity is None else 10)
    return int(schedule.moves_per_channel * channels / slowness)


def _follow(schedule: Schedule, state: Holdings, moves: int, rng: np.random.Generator) -> np.ndarray:
    state.site["stream"] = rng.integers(2**63)
    kick_moves, everything = int(schedule.kick_share * moves), np.arange(len(state.channels))
    each = (moves - kick_moves) // schedule.rounds
    calls = math.ceil(each / _MOVES_PER_CALL)
    for _ in range(schedule.rounds):
        for call in range(calls):
            _cool(state, everything, each // calls, schedule.cooling, call / calls, (call + 1) / calls)
    restore(state, state.best)
    saved, touched, turn = np.empty_like(everything), np.empty(len(state.tenants) + 1, np.bool_), 0
    for done in range(0, kick_moves, _MOVES_PER_CALL):
        turn = _kick(state, turn, min(kick_moves - done, _MOVES_PER_CALL), schedule.repair, saved, touched, everything)
    restore(state, state.best)
    climb(state)
    return state.allocation()


@lean_kernel
def _cool(state: Holdings, focus: np.ndarray, moves: int, cooling: Cooling, begin: float, end: float) -> None:
    """The part of a cooling from `begin` to `end`, within 0 to 1. Each move gives away one of the channels `focus`."""
    site, pool = state.site[0], len(state.tenants)
    for stage in range(_STAGES):
        progress = begin + (end - begin) * stage / (_STAGES - 1)
        site.slope = cooling.slope * (1 - progress) ** 2
        temperature = _unit(state) * cooling.hot * (cooling.cold / cooling.hot) ** progress
        for _ in range((moves + stage) // _STAGES):
            c = focus[int(_draw(site) * len(focus))]
            b, giver = state.channels[c].station, state.channels[c].holder
            if state.stations[b].listeners == 0:
                continue
            kind, taker, d = _draw(site), state.listeners[b, _draw_rank(site, state.stations[b].listeners)], NONE
            if kind < _GIFTS or giver == pool or state.tenants[giver].wishes == 0:
                if taker == giver:
                    if not site.asker:  # Only a user's function can fall with one more channel.
                        continue
                    taker = pool
                delta = gain(state, giver, b, NONE) + gain(state, taker, NONE, b)
            else:
                other = state.wishes[giver, _draw_rank(site, state.tenants[giver].wishes)]
                d = state.stations[other].first + int(_draw(site) * state.stations[other].channels)
                holder = state.channels[d].holder
                if holder == giver or other == b:
                    continue
                delta = gain(state, giver, b, other)
                if kind < _GIFTS + _SWAPS or taker in (giver, holder):
                    if delta < -4 * temperature:  # If the swap is good all the same, the other side will propose it.
                        continue
                    taker = holder
                    delta += gain(state, holder, other, b)
                else:
                    delta += gain(state, holder, other, NONE) + gain(state, taker, NONE, b)
            if _accepts(site, delta, temperature):
                change(state, c, taker, d)
                if site.total > site.best_total + least_gain(state):
                    keep_the_better(state)
        if stage == _STAGES - 1 or moves > 4 * _STAGES * len(state.channels):
            keep_the_better(state)


@lean_kernel
def _kick(
    state: Holdings, turn: int, moves: int, repair: Cooling, saved: np.ndarray, touched: np.ndarray, focus: np.ndarray
) -> int:
    """Serve or drop the tenants in turn, cool among those affected, and undo what ends worse. Gives the next turn.

    `saved` (C,), `touched` (T + 1,) and `focus` (C,) are working space.
    """
    site = state.site[0]
    while moves > 0:
        t, turn, before, size = turn % len(state.tenants), turn + 1, site.total, 0
        moves -= 1 + len(saved) // 8
        for c in range(len(saved)):
            saved[c] = state.channels[c].holder
        site.slope, others = repair.slope, _draw(site) < 0.5
        for u in range(len(state.tenants)):
            touched[u], state.tenants[u].favour = False, others or _is_served(state.tenants[u])
        if not _is_served(state.tenants[t]):
            _serve(state, t)
        elif _draw(site) < 0.5:
            _drop(state, t)

        touched[-1] = False
        for c in range(len(saved)):
            if state.channels[c].holder != saved[c]:
                touched[saved[c]] = touched[state.channels[c].holder] = True
        for c in range(len(saved)):
            focus[size] = c
            size += touched[state.channels[c].holder]
        for attempt in range(1, 4):  # A longer cooling follows while the result is only a little worse.
            _cool(state, focus[:size], attempt * _REPAIR_MOVES_PER_CHANNEL * size, repair, np.float64(0), np.float64(1))
            moves -= attempt * _REPAIR_MOVES_PER_CHANNEL * size
            if site.total < before - _unit(state) / (2 * attempt - 1) or (attempt > 1 and site.total >= before):
                break
        if not _accepts(site, site.total - before, 0.05 * _unit(state)):
            restore(state, saved)
    return turn


@inner_kernel
def _serve(state: Holdings, t: int) -> None:
    """Tenant t takes most of its best channels, from whoever holds them, until it is near the top of its ladder."""
    tenant = state.tenants[t]
    tenant.favour = 1.0
    for i in range(tenant.wishes):
        station = state.stations[state.wishes[t, i]]
        for c in range(station.first, station.first + station.channels):
            if tenant.value >= 0.9 * tenant.target:
                return
            if state.channels[c].holder != t and _draw(state.site[0]) < 0.8:
                change(state, c, t, NONE)


@inner_kernel
def _drop(state: Holdings, t: int) -> None:
    """Each of tenant t's channels goes to the other tenant that gains most."""
    state.tenants[t].favour = 0.0
    for c in range(len(state.channels)):
        if state.channels[c].holder == t:
            b, taker, most = state.channels[c].station, len(state.tenants), -1.0
            for other in state.listeners[b, : min(state.stations[b].listeners, REACH)]:
                bid = gain(state, other, NONE, b)
                if other != t and bid > most:
                    taker, most = other, bid
            change(state, c, taker, NONE)


@inlined_kernel
def _is_served(tenant: Any) -> bool:
    return tenant.value > 0.5 * tenant.target


@inlined_kernel
def _unit(state: Holdings) -> float:
    return max(state.site[0].best_total, state.site[0].top_target) / len(state.channels)


@inlined_kernel
def _accepts(site: Any, delta: float, temperature: float) -> bool:
    """Metropolis's rule, without the logarithm where the answer is all but certain."""
    return delta >= 0 or (delta > -12 * temperature and delta > temperature * math.log(_draw(site)))


@inlined_kernel
def _draw(site: Any) -> float:
    site.draws += 1
    return uniform(site.stream, site.draws)


@inlined_kernel
def _draw_rank(site: Any, count: int) -> int:
    """A rank r below `count`, with odds of about 1 / (r + `_TYPICAL_RANK`) squared."""
    share = _draw(site) * count
    return min(int(_TYPICAL_RANK * share / (count + _TYPICAL_RANK - share)), count - 1)
