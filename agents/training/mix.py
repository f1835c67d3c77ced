"""The broad mix of sites on which one agent learns to serve every case, preset and size."""

import numpy as np

from mcenv.generators.family import CASES, PRESETS, Family
from mcenv.generators.seeds import TRAINING_SEEDS
from mcenv.model.records import Records

# (tenants, stations): the share of the environments, and the share of their sites that `vary` changes.
SIZES = {
    (6, 8): (0.75, 0.15),
    (3, 4): (0.03, 0.9),
    (9, 6): (0.05, 0.8),
    (4, 10): (0.04, 0.8),
    (12, 16): (0.09, 0.2),
    (24, 32): (0.04, 0.1),
}
_PRESET_SHARES = {"paper": 0.4, "paper-tables": 0.6}  # The second is the harder one.


def draw(rng: np.random.Generator, count: int, size: tuple[int, int]) -> Records:
    """About `count` sites of this size, of all cases and presets, in random order."""
    parts = [
        Family.of(case, preset, *size).draw(
            rng.integers(TRAINING_SEEDS, size=round(count * _PRESET_SHARES[preset] / 3))
        )
        for case in CASES
        for preset in PRESETS
    ]
    order = rng.permutation(sum(len(part.sites) for part in parts))
    records = Records(*(np.concatenate(arrays)[order] for arrays in zip(*parts, strict=True)))
    vary(rng, Records(*(array[: round(SIZES[size][1] * len(order))] for array in records)))
    order = rng.permutation(order)
    return Records(*(array[order] for array in records))


def vary(rng: np.random.Generator, records: Records) -> None:
    """Make sites look like users' own: shadowing, measured K, missing links, other rates, reliability and channels."""
    sites, tenants, stations, links = records
    count = len(sites)

    def per_site(low: float, high: float, axes: int) -> np.ndarray:
        return rng.uniform(low, high, (count,) + (1,) * axes)

    links["sir_db"] += per_site(-8, 12, 2) + per_site(0, 4, 2) * rng.standard_normal(links.shape)
    links["rician_k"] *= 10 ** ((per_site(-4, 3, 2) + per_site(0, 3, 2) * rng.uniform(-1, 1, links.shape)) / 10)
    links["sir_db"][rng.random(links.shape) < per_site(-0.2, 0.6, 2)] = -np.inf
    tenants["c_min"] = 10 ** (per_site(-1.5, 0.7, 1) + per_site(0, 0.8, 1) * rng.uniform(-1, 1, tenants.shape))
    tenants["c_max"] = tenants["c_min"] * 10 ** (per_site(0.6, 2.2, 1) + rng.uniform(-0.35, 0.35, tenants.shape))
    sites["epsilon"] = 10 ** np.maximum(per_site(-13, -4, 0), -9)
    stations["channels"] += rng.binomial(4, np.maximum(per_site(-1.5, 0.6, 1), 0), stations.shape)
