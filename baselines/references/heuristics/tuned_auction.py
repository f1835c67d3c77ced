"""CA+, the paper's auction with quotas tuned on validation seeds."""

import numpy as np

from baselines.paper import winners
from baselines.paper.auction import invite_bids
from mcenv import checks
from mcenv.scenario import Scenario


def tuned_auction(
    scenario: Scenario,
    objective: str,
    rng: np.random.Generator,
    *,
    tenant_quota: int = 10,
    channel_quota: int | None = None,
    cap: int | None = None,
    shortlist: int = 24,
) -> np.ndarray:
    """CA+: CA in which a tenant bids on more channels, and a channel has fewer bidders.

    By default `cap` is `tenant_quota`, and `channel_quota` is 3 under "capacity" and else 4. Proving the winners among
    so many bids can take very long, so they are chosen from each tenant's `shortlist` most promising ones.
    """
    shortlist = checks.whole("shortlist", shortlist, 1)
    if channel_quota is None:
        channel_quota = 3 if objective == "capacity" else 4
    bids = invite_bids(scenario, objective, rng, tenant_quota, channel_quota, tenant_quota if cap is None else cap)
    won = winners.determine_winners(winners.shortlist(bids, shortlist), np.zeros(scenario.tenants, np.bool_))
    assert won is not None, "winning nothing is always feasible"
    return won.allocation(scenario.stations)
