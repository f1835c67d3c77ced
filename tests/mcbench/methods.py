"""Users' own methods, for the tests to name as module:function."""

import os
import time

import numpy as np


def strongest(scenario, objective, rng):
    print("chatter that must not reach the results")
    return np.eye(scenario.tenants, dtype=int)[:, scenario.sir_db.argmax(axis=0)] * scenario.channels


def slow(scenario, objective, rng):
    time.sleep(0.004)
    return np.eye(scenario.tenants, dtype=int)[:, rng.integers(scenario.tenants, size=scenario.stations)]


def too_much(scenario, objective, rng):
    return np.full(scenario.shape, 3)


def broken(scenario, objective, rng):
    return {}["key"]


def fatal(scenario, objective, rng):
    os._exit(1)
