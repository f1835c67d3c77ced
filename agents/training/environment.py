"""The batched Stable-Baselines3 environment that PPO trains on: sites of several sizes, seen as edge tables."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import gymnasium as gym
import numpy as np
from stable_baselines3.common.vec_env import VecEnv

from agents import graph
from agents.training import mix
from mcenv.engine.episodes import Episodes
from mcenv.generators.family import Family
from mcenv.generators.seeds import TRAINING_SEEDS
from mcenv.generators.sources import Source
from mcenv.model.records import Records
from mcenv.scenario import Scenario

_SITES_PER_DRAW = 240


@dataclass
class _Group:
    """The environments of one size."""

    episodes: Episodes
    slots: slice
    begin: Callable[[int], None]


class TrainingEnv(VecEnv):
    """An action is a row of the edge table. An episode ends, and the next begins, when its table is empty."""

    render_mode = None

    def __init__(self, source: Source | None, objective: str, count: int) -> None:
        """`source` None is the broad mix."""
        self._source, self._objective = source, objective
        if source is None:
            self._counts = {size: max(round(share * count), 1) for size, (share, _) in mix.SIZES.items()}
            self._counts[6, 8] += count - sum(self._counts.values())
        else:
            self._counts = {(source.tenants, source.stations): count}
        self._edges = max(graph.most_edges(*size) for size in self._counts)
        self._reward_unit = np.ones(count)
        self._rng = np.random.default_rng(0)
        tables = gym.spaces.Box(-np.inf, np.inf, (self._edges, graph.COLUMNS), np.float32)
        super().__init__(count, tables, gym.spaces.Discrete(self._edges))

    def seed(self, seed: int | None = None) -> list[int | None]:
        self._rng = np.random.default_rng(seed)
        return [seed] * self.num_envs

    def reset(self) -> np.ndarray:
        self._groups, first = [], 0
        self._tables = graph.blank_tables(self.num_envs, self._edges)
        for size, count in self._counts.items():
            episodes = Episodes(count, *size, self._objective)
            self._groups.append(_Group(episodes, slice(first, first + count), self._beginner(episodes, size)))
            self._restart(self._groups[-1], np.arange(count))
            first += count
        return self._tables

    def step_async(self, actions: np.ndarray) -> None:
        self._rows = actions

    def step_wait(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[dict[str, Any]]]:
        before, self._tables = self._tables, graph.blank_tables(self.num_envs, self._edges)
        rewards, done = np.zeros(self.num_envs), np.zeros(self.num_envs, dtype=np.bool_)
        for group in self._groups:
            episodes, slots = group.episodes, group.slots
            actions = graph.actions_of(before[slots], self._rows[slots], *episodes.cells.shape[1:3])
            rewards[slots] = episodes.step(actions) / self._reward_unit[slots]
            graph.fill_tables(
                episodes.cells, self._objective == "capacity", self._tables[slots], np.arange(len(actions))
            )
            done[slots] = self._tables[slots, 0, graph.TENANT] == 0
            self._restart(group, np.flatnonzero(done[slots]))
        return self._tables, rewards, done, [{}] * self.num_envs

    def _restart(self, group: _Group, chosen: np.ndarray) -> None:
        episodes, for_capacity = group.episodes, self._objective == "capacity"
        for slot in chosen.tolist():
            group.begin(slot)
            if for_capacity:
                bandwidth = episodes.records.sites["bandwidth_mhz"][slot]
                self._reward_unit[group.slots.start + slot] = bandwidth * graph.capacity_scale(episodes.cells[slot])
        graph.fill_tables(episodes.cells, for_capacity, self._tables[group.slots], chosen)

    def _beginner(self, episodes: Episodes, size: tuple[int, int]) -> Callable[[int], None]:
        """A function that starts the next episode in a slot."""
        source = self._source
        if isinstance(source, Scenario):
            return lambda slot: episodes.load(slot, source)
        supply = self._supply(source, size)
        return lambda slot: episodes.load_records(slot, *next(supply))

    def _supply(self, family: Family | None, size: tuple[int, int]) -> Iterator[tuple[Records, int]]:
        while True:
            if family is None:
                records = mix.draw(self._rng, _SITES_PER_DRAW, size)
            else:
                records = family.draw(self._rng.integers(TRAINING_SEEDS, size=_SITES_PER_DRAW))
            for index in range(len(records.sites)):
                yield records, index

    def close(self) -> None:
        """There is nothing to release."""

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [getattr(self, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        raise NotImplementedError("the batch has no separate environments")

    def env_method(self, method_name: str, *args: Any, indices: Any = None, **kwargs: Any) -> list[Any]:
        raise NotImplementedError("the batch has no separate environments")

    def env_is_wrapped(self, wrapper_class: type[gym.Wrapper], indices: Any = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]
