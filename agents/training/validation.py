"""The score by which training keeps its best checkpoint. It never sees the test stream."""

import statistics
from functools import lru_cache

from agents import decoding
from agents.training.network import Network
from mcenv.generators.family import CASES, PRESETS, Family
from mcenv.generators.seeds import scenario_seeds
from mcenv.generators.sources import Source
from mcenv.scenario import Scenario

_LARGE = 24, 32
_SMALL_PER_LARGE = 25


def validation_score(network: Network, objective: str, source: Source | None, count: int) -> float:
    """The mean total of one greedy pass. For the mix, the geometric mean of that over cases, presets and sizes."""
    means = [float(decoding.play(network, objective, group, ())[1].mean()) for group in _groups(source, count)]
    return means[0] if len(means) == 1 else statistics.geometric_mean(max(mean, 1e-12) for mean in means)


@lru_cache(maxsize=1)
def _groups(source: Source | None, count: int) -> list[list[Scenario]]:
    if isinstance(source, Scenario):
        return [[source]]
    counts = {source: count} if source else {Family.of(case, preset): count for case in CASES for preset in PRESETS}
    if source is None:
        counts |= {Family.of("II", preset, *_LARGE): max(count // _SMALL_PER_LARGE, 1) for preset in PRESETS}
    return [[family.scenario(seed) for seed in scenario_seeds("validation", n)] for family, n in counts.items()]
