"""Episodes on sites of several sizes, side by side and seen as edge tables. Both stages of training play them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from agents.static import graph
from mcenv.problems.static.episodes import StaticEpisodes


class EpisodeStarter(Protocol):
    """What starts the episodes of `count` environments of one size."""

    @property
    def count(self) -> int: ...

    @property
    def shape(self) -> tuple[int, int]: ...

    def begin(self, episodes: StaticEpisodes, slot: int) -> None: ...


@dataclass(frozen=True)
class SizeGroup:
    """The environments of one size."""

    episodes: StaticEpisodes
    slots: slice
    starter: EpisodeStarter


class StaticRollouts:
    """An observation is an edge table, and an action is one of its rows. An episode ends when its table is empty.

    `reward_scale` (N,) is the value that counts as a reward of 1 in each environment.
    """

    def __init__(self, starters: Sequence[EpisodeStarter], objective: str) -> None:
        self._for_capacity = objective == "capacity"
        self.groups = []
        count = 0
        for starter in starters:
            episodes = StaticEpisodes(starter.count, *starter.shape, objective)
            self.groups.append(SizeGroup(episodes, slice(count, count + starter.count), starter))
            count += starter.count
        self.observations = graph.empty_tables(count, max(graph.max_edges(*starter.shape) for starter in starters))
        self.reward_scale = np.ones(count)
        self.restart(np.ones(count, dtype=np.bool_))

    def step(self, actions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Returns the (N,) rewards, and whether the episode has ended. The next then begins at once."""
        rewards = self.assign(actions)
        ended = self.observations[:, 0, graph.TENANT] == 0
        self.restart(ended)
        return rewards, ended

    def assign(self, rows: np.ndarray) -> np.ndarray:
        """Give the channels of (N,) rows, and return the rewards. `observations` is then a new array."""
        before = self.observations
        self.observations = graph.empty_tables(*before.shape[:2])
        rewards = np.zeros(len(rows))
        for group in self.groups:
            slots = group.slots
            actions = graph.actions_of(before[slots], rows[slots], *group.starter.shape)
            rewards[slots] = group.episodes.step(actions) / self.reward_scale[slots]
            self._observe(group, np.arange(len(actions)))
        return rewards

    def restart(self, ended: np.ndarray) -> None:
        """Begin new episodes where (N,) `ended` says."""
        for group in self.groups:
            episodes = group.episodes
            chosen = np.flatnonzero(ended[group.slots])
            for slot in chosen.tolist():
                group.starter.begin(episodes, slot)
                if self._for_capacity:
                    bandwidth = episodes.records.sites["bandwidth_mhz"][slot]
                    self.reward_scale[group.slots.start + slot] = bandwidth * graph.capacity_scale(episodes.cells[slot])
            self.observations[group.slots][chosen] = 0
            self._observe(group, chosen)

    def _observe(self, group: SizeGroup, chosen: np.ndarray) -> None:
        graph.fill_tables(group.episodes.cells, self._for_capacity, self.observations[group.slots], chosen)
