"""Sites and episodes as structured arrays, the form in which kernels draw and step thousands of them."""

from typing import NamedTuple

import numpy as np


def record(floats: str, integers: str = "", **parts: np.dtype) -> np.dtype:
    """The type of a record with these fields, which kernels read by name."""
    layout = [(name, "f8") for name in floats.split()] + [(name, "i8") for name in integers.split()]
    return np.dtype([*layout, *parts.items()], align=True)


# `gain` is the linear mean SIR. A `threshold` is the SIR that gives a capacity. `next_*` hold after one more channel.
LINK = record("sir_db rician_k gain next_threshold next_capacity next_value", "held")
TENANT = record("x y c_min c_max log_c_min log_span threshold capacity value", "held")
STATION = record("x y", "channels free")
# `custom` marks a site with its own connectivity function.
SITE = record("bandwidth_mhz epsilon log_epsilon", "objective custom steps_left free seed")


class Records(NamedTuple):
    """N sites of one size."""

    sites: np.ndarray  # (N,)
    tenants: np.ndarray  # (N, T)
    stations: np.ndarray  # (N, B)
    links: np.ndarray  # (N, T, B)

    @classmethod
    def zeros(cls, count: int, tenants: int, stations: int) -> "Records":
        return cls(
            np.zeros(count, SITE),
            np.zeros((count, tenants), TENANT),
            np.zeros((count, stations), STATION),
            np.zeros((count, tenants, stations), LINK),
        )
