"""What the tests run on workers."""

import os
import time

import numpy as np


def process_id(shared):
    time.sleep(0.02)
    return os.getpid()


def read(shared, name):
    return (shared / name).read_text()


def deadly_where_doomed(scenario, objective, rng):
    if "DOOMED" in os.environ:
        os._exit(1)
    return napping(scenario, objective, rng)


def napping(scenario, objective, rng):
    time.sleep(0.001)
    return np.eye(scenario.tenants, dtype=int)[:, rng.integers(scenario.tenants, size=scenario.stations)]
