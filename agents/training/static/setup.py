"""The static problem behind the trainer's interface."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from agents.training.config import Config
from agents.training.interface import TrainingSetup
from agents.training.run import Run
from agents.training.static.rollouts import StaticRollouts
from agents.training.static.sampling import site_samplers
from mcenv.generators.presets import CASES, HALLS, PRESETS, PresetGenerator
from mcenv.generators.seeds import scenario_seeds
from mcenv.problems import Instance

if TYPE_CHECKING:
    from agents.training.network import ActorCritic
    from agents.training.optimizer import Muon
    from agents.training.ppo import Buffer

_LARGE = 24, 32
# Larger sites take longer to solve, so validation has this many times fewer of them.
_SMALL_PER_LARGE = 25
_SMALL_PER_HALL = 4


class StaticSetup(TrainingSetup):
    defaults = Config()
    can_imitate = True

    def network(self, width: int, depth: int) -> "ActorCritic":
        from agents.training.static.network import GraphNetwork

        return GraphNetwork(width, depth)

    def collect(self, run: Run, network: "ActorCritic", steps: range, seed: int) -> Iterator["Buffer"]:
        from agents.training.static.buffers import collect
        from agents.training.static.network import GraphNetwork

        assert isinstance(network, GraphNetwork)
        rollouts = StaticRollouts(site_samplers(run, np.random.default_rng(seed)), run.config.objective)
        return collect(run.config, network, rollouts, steps, seed)

    def mixture_validation(self, run: Run) -> list[list[Instance]]:
        count = run.config.validation_scenarios
        counts = {PresetGenerator.of(case, preset): count for case in CASES for preset in PRESETS}
        counts |= {PresetGenerator.of("II", preset, *_LARGE): max(count // _SMALL_PER_LARGE, 1) for preset in PRESETS}
        if not run.legacy:
            counts |= {PresetGenerator.of("I", hall): max(count // _SMALL_PER_HALL, 1) for hall in HALLS}
        return [[preset.scenario(seed) for seed in scenario_seeds("validation", n)] for preset, n in counts.items()]

    def imitate(self, run: Run, network: "ActorCritic", optimizer: "Muon", steps: range, seed: int) -> dict[str, float]:
        from agents.training.static.imitation import imitate

        return imitate(run, network, optimizer, steps, seed)
