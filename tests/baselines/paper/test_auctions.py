from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings

import baselines
import mcenv
from baselines.market import Market, floors
from baselines.paper.auction import preallocate
from benchmarks.plain_auction import PlainAuction
from tests.sites import brute_force, random_site, small_sites, total


def preallocation_of(site, objective, seed, **quotas):
    market = Market(site, objective)
    return preallocate(market.single_preferences[:, market.free_channels()], np.random.default_rng(seed), **quotas)


def check_against_plain_milp(site, objective, seed, **quotas):
    """Both auctions beside Algorithm 3 written out on individual channels."""
    offered = preallocation_of(site, objective, seed, **quotas)
    auction = PlainAuction.of(site, objective, offered)
    offered_by_station = offered @ np.eye(site.stations).repeat(site.channels, axis=0)
    for name, floor in ("CA", 0), ("FECA", None):
        least = floors(site, objective, floor) * np.isin(range(site.tenants), auction.tenant)
        scale = 1e6 / auction.value.max(initial=1e-300)
        while (best := auction.best_total(least, scale, mip_rel_gap=0)) is None:
            least = least / 2 * (auction.value < least[auction.tenant]).any()
        allocation = baselines.solve(name, site, objective, np.random.default_rng(seed), **quotas)
        assert total(site, allocation, objective) == pytest.approx(best, rel=1e-10, abs=0)
        assert (site.value(allocation, objective) >= least).all()
        assert (allocation <= offered_by_station).all()


@pytest.mark.parametrize("objective", ["capacity", "utility"])
@settings(max_examples=60)
@given(site=small_sites)
def test_winners_are_optimal_above_their_floors_and_within_their_preallocation(site, objective):
    check_against_plain_milp(site, objective, 0, tenant_quota=2, channel_quota=2, cap=3)


@pytest.mark.parametrize("seed", range(24))
def test_the_same_holds_at_the_papers_size(seed):
    site = mcenv.generate(seed, mcenv.CASES[seed % 3], mcenv.PRESETS[seed // 12])
    check_against_plain_milp(site, ("capacity", "utility")[seed % 2], seed)


@pytest.mark.parametrize("objective", ["capacity", "utility"])
@given(site=small_sites)
def test_ca_without_preallocation_limits_is_optimal(site, objective):
    allocation = baselines.solve("CA", site, objective, tenant_quota=99, channel_quota=99, cap=99)
    assert total(site, allocation, objective) == pytest.approx(brute_force(site, objective), rel=1e-10, abs=0)


def test_tiny_bids_are_not_lost_in_the_solvers_tolerances():
    site = random_site(3, blocked=1)
    site = replace(site, sir_db=site.sir_db - 100)
    best = brute_force(site, "capacity")
    assert best < 1e-9
    assert total(site, baselines.solve("CA", site, "capacity"), "capacity") == pytest.approx(best, rel=1e-10, abs=0)


def test_every_channel_is_preallocated_within_the_cap():
    for seed in range(50):
        offered = preallocation_of(mcenv.generate(seed, "III"), "utility", seed)
        assert offered.any(axis=0).all() and 6 <= offered.sum(axis=1).min() <= offered.sum(axis=1).max() <= 8


def test_too_many_bids_are_refused():
    with pytest.raises(ValueError, match="lower tenant_quota or cap"):
        baselines.solve("CA", mcenv.generate(0, tenants=2, stations=40), tenant_quota=99)
