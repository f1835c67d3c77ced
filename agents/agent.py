"""A trained agent: solving scenarios, acting in the environment, saving and loading."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from agents import decoding
from agents.training.network import Network
from agents.weights import Weights, read_weights, shipped_weights
from baselines.references.heuristics.search import improve
from mcenv import checks
from mcenv.engine.observation import unflatten
from mcenv.methods import Seed, method_rng, require_scenario
from mcenv.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Agent:
    """A policy for one objective and any number of tenants and stations. `training` records how it was made."""

    _network: Network = field(repr=False)
    objective: str
    training: dict[str, Any] = field(repr=False)

    def solve(self, scenario: Scenario, samples: int = 1, polish: bool = False, seed: Seed = 0) -> np.ndarray:
        """A (T, B) allocation: the best of one greedy pass and `samples - 1` sampled ones.

        With `polish`, local search improves each of them first.
        """
        return self.solve_many([scenario], samples, polish, seed)[0]

    def solve_many(
        self, scenarios: Sequence[Scenario], samples: int = 1, polish: bool = False, seed: Seed | Sequence[Seed] = 0
    ) -> list[np.ndarray]:
        """`solve` for each scenario, several times faster because those of one size go through the network together.

        `seed` is one for all, or one for each.
        """
        seeds = seed if isinstance(seed, Sequence) else [seed] * len(scenarios)
        if len(seeds) != len(scenarios):
            raise ValueError(f"seed must be one seed or {len(scenarios)} of them, not {len(seeds)}")
        samples = checks.whole("samples", samples, 1, 100_000)
        by_shape: dict[tuple[int, int], list[int]] = {}
        for index, scenario in enumerate(scenarios):
            by_shape.setdefault(require_scenario(scenario).shape, []).append(index)
        solved = {}
        for shape, indices in by_shape.items():
            repeated = [scenarios[index] for index in indices for _ in range(samples)]
            noise = [rng for index in indices for rng in _noise(scenarios[index], samples, seeds[index])]
            allocations, totals = decoding.play(self._network, self.objective, repeated, noise)
            for index, tries, scores in zip(
                indices, allocations.reshape(-1, samples, *shape), totals.reshape(-1, samples), strict=True
            ):
                solved[index] = self._polish(scenarios[index], tries) if polish else tries[scores.argmax()].copy()
        return [solved[index] for index in range(len(scenarios))]

    def predict(
        self, observation: Any, state: Any = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[Any, Any]:
        """As in Stable-Baselines3: the action, or one for each of a batch of observations, and `state`.

        The environment must have the agent's objective. As there, sampled actions follow torch's global seed.
        """
        cells = unflatten(observation)
        noise = [] if deterministic else [decoding.rng_from_torch()] * len(cells)
        actions = decoding.choose(self._network, self.objective, cells, noise)
        return (actions if np.ndim(observation) == 2 else actions[0]), state

    def _polish(self, scenario: Scenario, tries: np.ndarray) -> np.ndarray:
        distinct = {allocation.tobytes(): allocation for allocation in tries}.values()
        improved = (improve(scenario, self.objective, allocation) for allocation in distinct)
        return max(improved, key=lambda allocation: scenario.value(allocation, self.objective).sum())


def _noise(scenario: Scenario, samples: int, seed: Seed) -> list[np.random.Generator | None]:
    return [None, *(method_rng(seed, scenario).spawn(samples - 1) if samples > 1 else ())]


def agent_of(weights: Weights) -> Agent:
    try:
        return Agent(Network.of(weights.arrays), weights.objective, weights.training)
    except ValueError as error:
        raise ValueError(f"{weights.origin} is damaged: {error}") from None


def weights_of(agent: Agent) -> Weights:
    return Weights(agent._network.arrays(), agent.objective, agent.training, "the agent")


def load(folder: str | os.PathLike[str]) -> Agent:
    """The best agent of a run folder. The path of its weights file works too."""
    return agent_of(read_weights(Path(folder)))


def pretrained(objective: str = "utility") -> Agent:
    """The agent that ships for "capacity", "utility" or "fair". It serves every case, preset and size."""
    return agent_of(shipped_weights(objective))
