"""Online episodes on sites of several sizes, side by side and a request at a time.

Each trace is played in several copies, which sampling drives apart. They meet the same later requests, so the
differences of their returns show what a busy channel costs, without the luck of the arrivals.
"""

from collections.abc import Sequence

import numpy as np

from mcenv.episodes.autoreset import AutoresetBatch
from mcenv.episodes.kernels import RESTART, WAIT
from mcenv.episodes.threads import Threads
from mcenv.generators.seeds import TRAINING_SEEDS
from mcenv.problems.online.branches import Branches
from mcenv.problems.online.episodes import OnlineEpisodes

COPIES = 2


class OnlineRollouts:
    """The R slots of several batches, in which each trace has `COPIES` in a row."""

    def __init__(self, batches: Sequence[AutoresetBatch], rng: np.random.Generator) -> None:
        self._groups = []
        count = 0
        for episodes in batches:
            self._groups.append(_Group(episodes, slice(count, count + len(episodes.slots)), rng))
            count += len(episodes.slots)

    def present_requests(self) -> Branches:
        return Branches.of([group.batch for group in self._groups])

    def answer(self, actions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Give channels of the (steps, R) stations, each column of which ends in `WAIT`, and close the requests.

        Returns the (R,) mean stays until the next, and whether the episode has ended. Another then begins at once.
        """
        elapsed = np.empty(actions.shape[1])
        ended = np.empty(actions.shape[1], np.bool_)
        for group in self._groups:
            elapsed[group.slots], ended[group.slots] = group.answer(actions[:, group.slots])
        return elapsed, ended


class _Group:
    """One batch, in episodes of training seeds."""

    def __init__(self, episodes: AutoresetBatch, slots: slice, rng: np.random.Generator) -> None:
        assert isinstance(episodes.batch, OnlineEpisodes)
        count = len(episodes.slots)
        self.batch = episodes.batch
        self.slots = slots
        self._episodes = episodes
        self._threads = Threads(count, 1)
        self._outcomes = episodes.blank_outcomes()
        for slot, key in enumerate(rng.integers(TRAINING_SEEDS, size=count // COPIES).repeat(COPIES).tolist()):
            episodes.seeding.set_seed(slot, key)
        self._advance(np.full(count, RESTART))
        # Each first episode begins at a random request, so that a rollout sees all stages of a trace.
        skipped = rng.integers(self.batch.info("requests")[::COPIES]).repeat(COPIES)
        for request in range(skipped.max()):
            self._advance(np.where(request < skipped, self.batch.last_action, WAIT))

    def answer(self, actions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        for stations in actions[(actions != WAIT).any(axis=1)]:
            self._advance(stations)
        self._advance(np.full(actions.shape[1], self.batch.last_action))
        ended = self._outcomes.terminated.copy()
        elapsed = self.batch.info("elapsed").copy()
        if ended.any():
            self._advance(np.where(ended, RESTART, WAIT))
        return elapsed, ended

    def _advance(self, actions: np.ndarray) -> None:
        self._episodes.advance(actions, self._outcomes, self._threads)
