"""The radio parameters, and path loss (the paper's equation 1)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from mcenv import checks

_RANGES = {
    "bandwidth_mhz": (1e-6, 1e6),
    "epsilon": (1e-30, 0.999),
    "interference_dbm": (-300.0, 300.0),
    "path_loss_exponent": (0.0, 10.0),
    "reference_loss_db": (-300.0, 300.0),
    "reference_distance_m": (1e-3, 1e6),
    "rician_k_db": (-60.0, 60.0),
}


@dataclass(frozen=True, kw_only=True)
class Radio:
    """The parameters that all links share. The defaults are those printed in the paper's section IV-A.

    Capacity depends on `bandwidth_mhz` and on `epsilon`, the outage probability that is tolerated. The others turn
    positions and transmit powers into links.
    """

    bandwidth_mhz: float = 20.0
    epsilon: float = 1e-9
    interference_dbm: float = -50.0
    path_loss_exponent: float = 2.0
    reference_loss_db: float = 70.28
    reference_distance_m: float = 15.0
    rician_k_db: float = 14.1

    def __post_init__(self) -> None:
        for name, (least, most) in _RANGES.items():
            object.__setattr__(self, name, checks.number(name, getattr(self, name), least, most))

    @property
    def rician_k(self) -> float:
        """The linear Rician factor of a clear link."""
        return 10 ** (self.rician_k_db / 10)

    def sir_db(self, power_dbm: ArrayLike, distance_m: ArrayLike) -> np.ndarray:
        """The mean SIR of links with these transmit powers and lengths."""
        return np.asarray(power_dbm) + sir_offset_db(self) - 10 * self.path_loss_exponent * np.log10(distance_m)


def sir_offset_db(radio: Radio) -> float:
    """The mean SIR of a link of 1 m at 0 dBm."""
    near_field = 10 * radio.path_loss_exponent * math.log10(radio.reference_distance_m)
    return near_field - radio.reference_loss_db - radio.interference_dbm


RadioLike = Radio | Mapping[str, float] | None


def resolve_radio(given: RadioLike, base: Radio) -> Radio:
    """`given` itself if it is a `Radio`, else `base` with the parameters that `given` names."""
    if given is None:
        return base
    if isinstance(given, Radio):
        return given
    if not isinstance(given, Mapping):
        raise ValueError(f"radio must be a Radio or a mapping of its parameters, not {given!r}")
    return replace(base, **checks.keyed("radio parameter", given, _RANGES))
