"""`certify` and CG: the stages, and the work that each may do."""

import math
from dataclasses import dataclass, replace

import numpy as np

from baselines.references import rules
from baselines.references.columns.budget import Budget
from baselines.references.columns.bundles import Bundles
from baselines.references.columns.prices import Proof, find_prices
from baselines.references.columns.problem import Problem, Progress, Standing
from baselines.references.columns.programs import Master, choose
from baselines.references.columns.surplus import Buyers
from baselines.references.heuristics import annealing, search
from baselines.references.rules import Rules
from mcenv import checks
from mcenv.methods import Seed, method_rng, require_scenario
from mcenv.model.objectives import parse_objective
from mcenv.scenario import Scenario

_CLOSED = 1e-7  # A gap that is all rounding.
_SHORT_LIST = 300  # Lists up to this length are cheap, and worth trying on any gap.


@dataclass(frozen=True, eq=False)
class Certificate:
    """An allocation, and how far from the best it can be. Bounds are None under a user's connectivity function.

    Attributes:
        allocation: (T, B) channel counts.
        total: its value under the objective.
        bound: no allocation that keeps the rules has a greater total. With `serve_all`, those are the allocations that
            serve at least `served` tenants.
        served: the tenants that get at least their c_min.
        served_bound: with `serve_all`, no allocation serves more. Otherwise None.
    """

    allocation: np.ndarray
    total: float
    bound: float | None
    served: int
    served_bound: int | None

    @property
    def gap(self) -> float | None:
        """1 - total / bound, and 0 where both are 0."""
        if self.bound is None:
            return None
        return 1 - self.total / self.bound if self.bound else 0.0


def certify(
    scenario: Scenario,
    objective: str = "utility",
    seed: Seed = 0,
    effort: float = 1.0,
    serve_all: bool = False,
    max_stations: int | None = None,
) -> Certificate:
    """An allocation, and a proven bound on the total of every allocation. See docs/bound.md.

    Args:
        seed: a number or a `numpy.random.Generator`.
        effort: scales the work, which is counted in rounds and nodes. The bound holds at any effort.
        serve_all: first serve as many tenants at their c_min as can be, and then pursue the objective.
        max_stations: the most stations that one tenant may use.
    """
    return certify_aloud(scenario, objective, seed, effort, serve_all, max_stations)


def certify_aloud(
    scenario: Scenario,
    objective: str = "utility",
    seed: Seed = 0,
    effort: float = 1.0,
    serve_all: bool = False,
    max_stations: int | None = None,
    progress: Progress | None = None,
    serving_progress: Progress | None = None,
) -> Certificate:
    """`certify`, which calls `progress(total, bound or None)` after every step.

    With `serve_all`, a first stage calls `serving_progress` likewise, about the number of tenants served.
    """
    scenario, objective = require_scenario(scenario), parse_objective(objective)
    asked, rng = Rules.of(scenario, serve_all, max_stations), method_rng(seed, scenario)
    budget = Budget.of(scenario, checks.number("effort", effort, 1e-3, 1e3))
    problem, start, served_bound = Problem(scenario, objective, asked.max_stations), np.zeros(scenario.shape, int), None
    if asked.serve_all:  # At fixed rates of c_min, the total utility is the number of tenants served.
        counting = Problem(replace(scenario, c_max=scenario.c_min), "utility", asked.max_stations)
        serving = _solve(Standing(counting, start, serving_progress), budget, rng)
        problem, start = replace(problem, must_serve=round(serving.total)), serving.allocation
        served_bound = round(serving.bound) if serving.bound < math.inf else None
    best = _solve(Standing(problem, start, progress), budget, rng)
    bound = best.bound if best.bound < math.inf else None
    return Certificate(best.allocation, best.total, bound, rules.served(scenario, best.allocation), served_bound)


def column_generation(
    scenario: Scenario,
    objective: str,
    rng: np.random.Generator,
    *,
    effort: float = 1.0,
    serve_all: bool = False,
    max_stations: int | None = None,
) -> np.ndarray:
    """CG: the allocation of `certify`."""
    return certify(scenario, objective, rng, effort, serve_all, max_stations).allocation


def _solve(standing: Standing, budget: Budget, rng: np.random.Generator) -> Standing:
    problem, site = standing.problem, standing.problem.scenario
    if site.connectivity is not None:
        return _combine_heuristics(standing, budget, rng)
    start = annealing.anneal(site, problem.objective, rng, moves=budget.moves)
    standing.offer(start)
    buyers, master = Buyers(problem), Master(problem, standing.allocation)
    master.add(Bundles.held_in(problem, rules.trimmed(site, start, problem.max_stations)))
    proof = find_prices(standing, buyers, master, budget)
    if not standing.is_within(_CLOSED):
        floors = proof.surpluses - (proof.bound - standing.next_total)
        master.add(buyers.listing(proof.prices, floors, budget.dive_bundles, budget.knapsack_nodes).bundles)
        _offer_improved(standing, master.dive())
    for keep in budget.lists:
        if standing.is_within(_CLOSED if keep <= _SHORT_LIST else budget.gap):
            break
        if not _close(standing, buyers, proof, keep, budget):
            break
    return standing


def _close(standing: Standing, buyers: Buyers, proof: Proof, keep: int, budget: Budget) -> bool:
    """Choose among each tenant's `keep` bundles of least regret, and say whether longer lists could prove more.

    A bundle's *regret* is its tenant's surplus less its profit, and a total falls short of `proof.bound` by at least
    that. It must be that bound, which goes with the prices, and never one that was tightened since.
    """
    floors = proof.surpluses - (proof.bound - standing.next_total) - 1e-9 * proof.bound
    listed = buyers.listing(proof.prices, floors, keep, 10 * budget.knapsack_nodes)
    choice = choose(standing.problem, listed.bundles, standing.allocation, budget.program_nodes)
    _offer_improved(standing, choice.allocation)
    with_unlisted = proof.bound - (proof.surpluses - listed.limits).min()
    standing.prove(max(choice.bound, with_unlisted))
    return choice.is_complete


def _offer_improved(standing: Standing, allocation: np.ndarray) -> None:
    standing.offer(allocation)
    standing.offer(search.improve(standing.problem.scenario, standing.problem.objective, allocation))


def _combine_heuristics(standing: Standing, budget: Budget, rng: np.random.Generator) -> Standing:
    """A user's connectivity function has no weights, so the bundles come from LS and SA, and nothing is proven."""
    problem, site, parts = standing.problem, standing.problem.scenario, []
    for moves in 0, budget.moves // 3, budget.moves // 3:
        allocation = annealing.anneal(site, problem.objective, rng, moves=moves)
        standing.offer(allocation)
        parts.append(Bundles.held_in(problem, rules.trimmed(site, allocation, problem.max_stations)))
    choice = choose(problem, Bundles.joined(*parts), standing.allocation, budget.program_nodes)
    _offer_improved(standing, choice.allocation)
    return standing
