"""The online problem behind the trainer's interface."""

from collections.abc import Iterator
from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from agents.scaling import with_normalised_weights
from agents.training.config import Config
from agents.training.interface import TrainingSetup
from agents.training.online.rollouts import COPIES, OnlineRollouts
from agents.training.run import Run
from mcenv.episodes.autoreset import AutoresetBatch
from mcenv.generators.presets import CASES, HALLS, PRESETS, PresetGenerator
from mcenv.generators.seeds import scenario_seeds
from mcenv.problems import Instance
from mcenv.problems.online.episodes import OnlineEpisodes
from mcenv.problems.online.problem import PRESET_TENANTS, OnlineProblem
from mcenv.scenario import Scenario

if TYPE_CHECKING:
    from agents.training.network import ActorCritic
    from agents.training.ppo import Buffer

# The mixture has every preset and case, at loads from half to twice the default.
_MIXTURE = tuple(product([*PRESETS, *HALLS], CASES))
_LOAD_OCTAVES = 1.4  # A little more, so that the ends of that range are inside what it has seen.
_VALIDATION_FACTORS = 1.0, 0.5, 1.0, 2.0  # Of the default load, in turn.
_VALIDATION_DIVISOR = 10  # Each of the mixture's groups has so many times fewer validation traces.


class OnlineSetup(TrainingSetup):
    defaults = Config(
        steps=600_000,
        width=48,
        depth=2,
        n_envs=1024,
        n_steps=4,
        batch_size=128,
        n_epochs=1,
        learning_rate=2.5e-3,
        gamma=0.95,
        gae_lambda=0.2,
        ent_coef=0.01,
        vf_coef=1.0,
    )

    def network(self, width: int, depth: int) -> "ActorCritic":
        from agents.training.online.network import SetNetwork

        return SetNetwork(width, depth)

    def collect(self, run: Run, network: "ActorCritic", steps: range, seed: int) -> Iterator["Buffer"]:
        from agents.training.online.buffers import collect
        from agents.training.online.network import SetNetwork

        assert isinstance(network, SetNetwork)
        rng = np.random.default_rng(seed)
        return collect(run.config, network, OnlineRollouts(_batches(run, rng), rng), steps, rng)

    def mixture_validation(self, run: Run) -> list[list[Instance]]:
        seeds = scenario_seeds("validation", max(run.config.validation_scenarios // _VALIDATION_DIVISOR, 1))
        groups: list[list[Instance]] = []
        for preset, case in _MIXTURE:
            source = PresetGenerator.of(case, preset, PRESET_TENANTS)
            load, _ = OnlineProblem().traffic(source)
            loads = np.resize(_VALIDATION_FACTORS, len(seeds)) * load
            groups.append([OnlineProblem(x).instance(source, seed) for x, seed in zip(loads, seeds, strict=True)])
        return groups


def _batches(run: Run, rng: np.random.Generator) -> list[AutoresetBatch]:
    """With `COPIES` slots for each of the run's `n_envs`."""
    assert isinstance(run.problem, OnlineProblem)
    config = run.config
    if run.source is not None:
        source = with_normalised_weights(run.source) if isinstance(run.source, Scenario) else run.source
        episodes = OnlineEpisodes(config.n_envs * COPIES, source.stations, run.problem)
        return [AutoresetBatch(run.problem, episodes, source, config.objective)]
    counts = map(len, np.array_split(range(config.n_envs), len(_MIXTURE)))
    return [
        _with_varied_loads(preset, case, count, config.objective, rng)
        for (preset, case), count in zip(_MIXTURE, counts, strict=True)
        if count
    ]


def _with_varied_loads(preset: str, case: str, count: int, objective: str, rng: np.random.Generator) -> AutoresetBatch:
    problem = OnlineProblem()
    source = PresetGenerator.of(case, preset, PRESET_TENANTS)
    episodes = OnlineEpisodes(count * COPIES, source.stations, problem)
    batch = AutoresetBatch(problem, episodes, source, objective)
    load, _ = problem.traffic(source)
    octaves = rng.triangular(-_LOAD_OCTAVES, 0, _LOAD_OCTAVES, count)
    for copies, factor in zip(np.arange(count * COPIES).reshape(count, COPIES), 2**octaves, strict=True):
        episodes.write_traffic(copies.tolist(), *OnlineProblem(load * factor).traffic(source))
    return batch
