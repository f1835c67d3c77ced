"""WS and ORR, in which tenants take turns to choose (the paper's section III-D)."""

import numpy as np

from baselines import ties
from baselines.market import Market, is_blind
from mcenv.scenario import Scenario


def weakest_selects(
    scenario: Scenario, objective: str, rng: np.random.Generator, *, first_pick: str = "best"
) -> np.ndarray:
    """WS, Algorithm 2: the tenant of lowest value takes its best channel, until none is left."""
    market, blind = Market(scenario, objective), is_blind(first_pick)
    while len(able := market.tenants[market.can_choose()]):
        market.let_choose(int(able[ties.best(-market.value[able], rng)]), rng, blind)
    return market.allocation


def round_robin(
    scenario: Scenario, objective: str, rng: np.random.Generator, *, first_pick: str = "best"
) -> np.ndarray:
    """ORR: in rounds, each in a fresh random order, every tenant takes its best channel."""
    market, blind = Market(scenario, objective), is_blind(first_pick)
    while market.can_choose().any():
        for tenant in rng.permutation(scenario.tenants).tolist():
            if market.free @ market.reachable[tenant]:
                market.let_choose(tenant, rng, blind)
    return market.allocation
