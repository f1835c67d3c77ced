"""CA and FECA, the preallocation-based combinatorial auctions (the paper's section III-G)."""

import numpy as np

from baselines.market import Market, floors
from baselines.paper.bidding import Bids, collect_bids
from baselines.paper.matching import deferred_acceptance
from baselines.paper.winners import determine_winners
from mcenv import checks
from mcenv.scenario import Scenario


def combinatorial_auction(
    scenario: Scenario,
    objective: str,
    rng: np.random.Generator,
    *,
    tenant_quota: int = 6,
    channel_quota: int = 6,
    cap: int = 8,
) -> np.ndarray:
    """CA: tenants bid on every subset of the channels preallocated to them, and equation (8) picks the winners."""
    return fair_auction(
        scenario, objective, rng, tenant_quota=tenant_quota, channel_quota=channel_quota, cap=cap, floor=0
    )


def fair_auction(
    scenario: Scenario,
    objective: str,
    rng: np.random.Generator,
    *,
    tenant_quota: int = 6,
    channel_quota: int = 6,
    cap: int = 8,
    floor: float | None = None,
) -> np.ndarray:
    """FECA, Algorithm 3: CA in which every tenant must reach a floor, and all floors are halved while that fails."""
    least = floors(scenario, objective, floor)
    winners, _ = winners_above_floors(invite_bids(scenario, objective, rng, tenant_quota, channel_quota, cap), least)
    return winners.allocation(scenario.stations)


def invite_bids(
    scenario: Scenario, objective: str, rng: np.random.Generator, tenant_quota: int, channel_quota: int, cap: int
) -> Bids:
    """Preallocate the channels, and collect the bids on them."""
    market = Market(scenario, objective)
    channels = market.free_channels()
    preallocation = preallocate(market.single_preferences[:, channels], rng, tenant_quota, channel_quota, cap)
    return collect_bids(scenario, objective, preallocation, channels)


def preallocate(
    preferences: np.ndarray, rng: np.random.Generator, tenant_quota: int = 6, channel_quota: int = 6, cap: int = 8
) -> np.ndarray:
    """(T, C) bool: the channels on which each tenant may bid (section III-G.1).

    Many-to-many deferred acceptance comes first. The channels that it leaves over are dealt in turn, again and again,
    each to a random tenant that lacks it and holds fewer than `cap`.
    """
    quotas = checks.whole("tenant_quota", tenant_quota, 1), checks.whole("channel_quota", channel_quota, 1)
    cap = checks.whole("cap", cap, 1)
    holds = deferred_acceptance(preferences, *quotas, rng)
    room = [cap - held for held in holds.sum(axis=1).tolist()]
    lacking = {
        channel: list(range(len(holds))) for channel in rng.permutation(np.flatnonzero(~holds.any(axis=0))).tolist()
    }
    while lacking:
        for channel in list(lacking):
            if takers := [tenant for tenant in lacking[channel] if room[tenant] > 0]:
                tenant = takers.pop(int(rng.random() * len(takers)))
                holds[tenant, channel], room[tenant], lacking[channel] = True, room[tenant] - 1, takers
            else:
                del lacking[channel]
    return holds


def winners_above_floors(bids: Bids, least: np.ndarray) -> tuple[Bids, np.ndarray]:
    """The winning bids, and the (T,) floors that they meet: `least`, halved as often as it took.

    A tenant without a bid is exempt. Once every bid clears its floor, halving cannot help, and the floors go.
    """
    least = least * (bids.per_tenant() > 0)
    refused = -1
    while least.any():
        # Filtering is exact, where a constraint on the value would only hold to the solver's tolerance.
        admitted = bids.value >= least[bids.tenant]
        if admitted.sum() > refused:
            if (winners := determine_winners(bids.select(admitted), least > 0)) is not None:
                return winners, least
            refused = admitted.sum()
        least = least * (0.0 if admitted.all() else 0.5)
    winners = determine_winners(bids, least > 0)
    assert winners is not None, "winning nothing is always feasible"
    return winners, least
