import copy
import math
import pickle

import numpy as np
import pytest

import mcenv
from tests.sites import random_site

GOOD = {"sir_db": [[0, 1], [2, 3]], "rician_k": 20, "channels": [1, 2], "c_min": [1, 1], "c_max": [9, 9]}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"sir_db": [[0, math.nan], [2, 3]]}, r"sir_db\[0, 1\] is nan"),
        ({"sir_db": [[0, math.inf], [2, 3]]}, r"sir_db\[0, 1\] is inf"),
        ({"sir_db": [0, 1]}, "sir_db must have shape"),
        ({"sir_db": [[0, 1], [2]]}, "rectangular"),
        ({"sir_db": [["0", "1"], ["2", "3"]]}, "real numbers"),
        ({"rician_k": [[1, 1]]}, r"rician_k must have shape \(2, 2\)"),
        ({"rician_k": -1}, "linear, not dB"),
        ({"channels": [1, 1.5]}, "whole number"),
        ({"channels": [0, 0]}, "total number of channels"),
        ({"c_min": [1, 10]}, r"c_min\[1\] is 10, but must be at most c_max"),
        ({"c_min": [0, 1]}, "positive"),
        ({"c_max": None}, "needs channels, c_min and c_max"),
        ({"tenant_names": ["a", "a"]}, "'a' twice"),
        ({"station_xy": np.zeros((2, 2))}, "needs tenant_xy"),
        ({"radio": {"epsilom": 0.1}}, "did you mean 'epsilon'"),
        ({"radio": {"epsilon": 1}}, "epsilon must be"),
    ],
)
def test_a_bad_argument_is_named(change, message):
    with pytest.raises(ValueError, match=message):
        mcenv.Scenario(**GOOD | change)


@pytest.mark.parametrize(
    ("allocation", "message"),
    [
        ([[1, 0], [1, 0]], "2 channels from station 'B1', which has 1"),
        ([[-1, 0], [0, 0]], "at least 0"),
        ([[0.5, 0], [0, 0]], "whole number"),
        ([[math.nan, 0], [0, 0]], "NaN"),
        ([1, 0], "shape"),
    ],
)
def test_an_infeasible_allocation_is_refused(allocation, message):
    with pytest.raises(ValueError, match=message):
        mcenv.Scenario(**GOOD).capacity(allocation)


@pytest.mark.parametrize(("tenant", "counts"), [(2, [[1, 1]]), (-1, [[1, 1]]), (0, [[1, 1, 1]]), (0, [[-1, 1]])])
def test_bundles_out_of_range_never_reach_a_kernel(tenant, counts):
    with pytest.raises(ValueError, match="must"):
        mcenv.Scenario(**GOOD).bundle_capacity(tenant, counts)


def test_a_scenario_and_its_copies_cannot_change():
    sir_db = np.zeros((2, 2))
    site = mcenv.Scenario(**GOOD | {"sir_db": sir_db})
    sir_db[0, 0] = 5
    for one in site, copy.deepcopy(site), pickle.loads(pickle.dumps(site)):
        assert one == site and one.sir_db[0, 0] == 0
        with pytest.raises(ValueError, match="read-only"):
            one.sir_db[0, 0] = 1
    assert site != random_site(0)


def test_objectives_and_metrics_follow_their_definitions():
    rates = [0.5, 10, 400]
    site = mcenv.Scenario(channels=[3], c_min=[1, 1, 1], c_max=[100] * 3, connectivity=lambda t, counts: rates[t])
    allocation = [[1], [1], [1]]
    assert site.utility(allocation) == pytest.approx([0, 0.5, 1])
    assert mcenv.measure(site, allocation, "fair") == pytest.approx(
        {
            "total": 1 + math.log(51) / math.log(101),
            "total_capacity": 410.5,
            "total_utility": 1.5,
            "fairness_capacity": 2000,
            "fairness_utility": 0,
            "min_capacity": 0.5,
            "min_utility": 0,
            "outages": 1,
            "overcapacity": 300,
        }
    )
    rates[0] = 10**0.5
    assert mcenv.measure(site, allocation)["fairness_utility"] == pytest.approx(0.125)


@pytest.mark.parametrize("answer", [-1, math.nan, math.inf, None, "3"])
def test_a_connectivity_function_must_give_a_rate(answer):
    site = mcenv.Scenario(channels=[1], c_min=[1], c_max=[2], connectivity=lambda t, counts: answer)
    assert site.capacity([[0]]) == 0
    with pytest.raises(ValueError, match=r"connectivity\(0, \[1\]\) gave"):
        site.capacity([[1]])
