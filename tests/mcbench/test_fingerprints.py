from functools import partial

import numpy as np
import pytest
import torch

import mcenv
from baselines import solve
from mcbench.methods.fingerprints import fingerprint


def with_a_global(number):
    names = {"WEIGHT": number, "__name__": "users_module"}
    exec("def method(): return [WEIGHT for _ in range(2)]", names)
    return names["method"]


def network(number):
    layer = torch.nn.Linear(1, 1, bias=False)
    torch.nn.init.constant_(layer.weight, number)
    return layer


@pytest.mark.parametrize(
    "make",
    [
        with_a_global,
        network,
        lambda number: partial(max, key=number),
        lambda number: lambda weight=number: weight,
        lambda number: lambda: number,
        lambda number: type("Model", (), {"weights": {"a": [np.full(2, number)]}})(),
    ],
)
def test_a_fingerprint_follows_the_data_wherever_a_method_keeps_it(make):
    assert fingerprint(make(1)) == fingerprint(make(1)) != fingerprint(make(2))


def test_a_fingerprint_ignores_what_our_own_code_loads_meanwhile():
    def method(scenario, objective, rng):
        return solve("CA", scenario, objective, rng)

    before = fingerprint(method)
    method(mcenv.generate(0), "utility", 0)
    assert fingerprint(method) == before
