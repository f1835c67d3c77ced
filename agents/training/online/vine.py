"""Vine sampling (Schulman and others, 2015): several bundles for the same request, each the others' baseline.

No time passes within a request, so a bundle's score has no luck in it: its value over the stay, plus the critic's value
of the channels that it leaves. Samples that have reached the same bundle share a node, in whatever order they came.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from agents.training.network import MASKED_LOGIT
from agents.training.online.network import SetNetwork
from mcenv.episodes.kernels import WAIT
from mcenv.problems.online.branches import Branches
from mcenv.problems.online.observation import MASK

SAMPLES = 3
_STATIONS_PER_BLOCK = 8192  # So that a layer's states stay in the processor's cache.
_TIE = 1e-6


class Choices(NamedTuple):
    """The C nodes at which samples took actions of different worth. Only those teach the policy anything."""

    observations: np.ndarray  # (C, B, features)
    requests: np.ndarray  # (C,)
    log_probabilities: np.ndarray  # (C, B + 1)
    counts: np.ndarray  # (C, B + 1) of the samples that took each action
    action_values: np.ndarray  # (C, B + 1) where the count is not 0

    @classmethod
    def joined(cls, parts: Iterable["Choices"]) -> "Choices":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


class FirstSamples(NamedTuple):
    """The first sample of each of R requests, with which its episode goes on."""

    actions: list[np.ndarray]  # (R,) each: its stations, and then `WAIT`
    afterstates: np.ndarray  # (R, B, features) the observation at which it closed
    afterstate_values: np.ndarray  # (R,)


class Vine(NamedTuple):
    """What the samples of R requests gave."""

    choices: Choices
    scores: np.ndarray  # (R,) the mean over the samples
    first: FirstSamples


@dataclass(frozen=True)
class _Level:
    """The N nodes whose bundles have the same size, and the S samples that reached one."""

    requests: np.ndarray  # (N,)
    log_probabilities: np.ndarray  # (N, B + 1), as are the next two
    counts: np.ndarray
    action_values: np.ndarray
    forks: np.ndarray  # (F,) the nodes at which samples part
    fork_observations: np.ndarray  # (F, B, features)
    node: np.ndarray  # (S,)
    action: np.ndarray  # (S,)

    def choices(self) -> Choices:
        """Once the actions have their values."""
        sampled = np.where(self.counts > 0, self.action_values, np.nan)[self.forks]
        matters = np.nanmax(sampled, axis=1) - np.nanmin(sampled, axis=1) > _TIE
        nodes = self.forks[matters]
        of_nodes = self.requests, self.log_probabilities, self.counts, self.action_values
        return Choices(self.fork_observations[matters], *(array[nodes] for array in of_nodes))


@torch.no_grad()
def sample_vine(network: SetNetwork, branches: Branches, worth: np.ndarray, rng: np.random.Generator) -> Vine:
    """Sample bundles for R requests that have just arrived. A value of 1 adds (R,) `worth` to a bundle's score."""
    count, close, _ = branches.cells.shape
    # A node's key is its request's plus its channels' (Zobrist, 1970).
    keys = rng.integers(2**62, size=(count,))
    station_keys = rng.integers(2**62, size=(close,))
    requests = np.arange(count)
    node = requests.repeat(SAMPLES)
    is_first = np.arange(len(node)) % SAMPLES == 0
    first_samples = FirstSamples([], np.empty_like(branches.cells), np.empty(count))
    levels = []
    while len(node):
        level, afterstate_values = _sample_level(network, branches, requests, worth, node, rng)
        levels.append(level)
        giving = level.action < close
        first_samples.actions.append(np.full(count, WAIT))
        first_samples.actions[-1][requests[node[is_first & giving]]] = level.action[is_first & giving]
        closed = node[is_first & ~giving]
        first_samples.afterstates[requests[closed]] = branches.cells[closed]
        first_samples.afterstate_values[requests[closed]] = afterstate_values[closed]

        is_first = is_first[giving]
        parent = node[giving]
        station = level.action[giving]
        keys, one, node = np.unique(keys[parent] + station_keys[station], return_index=True, return_inverse=True)
        branches = branches.extended(parent[one], station[one])
        requests = requests[parent[one]]
    scores = _back_up(levels, close)
    return Vine(Choices.joined(level.choices() for level in levels), scores, first_samples)


def _sample_level(
    network: SetNetwork,
    branches: Branches,
    requests: np.ndarray,
    worth: np.ndarray,
    node: np.ndarray,
    rng: np.random.Generator,
) -> tuple[_Level, np.ndarray]:
    """Draw each sample's action, and score the nodes at which one closes. Also returns their afterstates' values."""
    log_probabilities = _log_probabilities(network, branches.cells)
    action = _draw(log_probabilities, node, rng)
    counts = np.zeros(log_probabilities.shape, np.int64)
    np.add.at(counts, (node, action), 1)
    afterstate_values = np.zeros(len(requests))
    _evaluate(network.afterstate_values, branches.cells, np.flatnonzero(counts[:, -1]), afterstate_values)
    action_values = np.zeros(counts.shape)
    action_values[:, -1] = branches.values * worth[requests] + afterstate_values
    forks = np.flatnonzero(np.count_nonzero(counts, axis=1) > 1)
    level = _Level(requests, log_probabilities, counts, action_values, forks, branches.cells[forks], node, action)
    return level, afterstate_values


def _back_up(levels: list[_Level], close: int) -> np.ndarray:
    """Value an action by the mean score of all samples through the node that it leads to. Returns the roots' means."""
    of_samples = np.zeros(0)
    for level in reversed(levels):
        giving = level.action < close
        level.action_values[level.node[giving], level.action[giving]] = of_samples
        means = np.average(level.action_values, axis=1, weights=level.counts)
        of_samples = means[level.node]
    return means


def _log_probabilities(network: SetNetwork, observations: np.ndarray) -> np.ndarray:
    """(N, B + 1). With no free channel there is nothing but to close."""
    count, stations, _ = observations.shape
    logits = np.full((count, stations + 1), MASKED_LOGIT, np.float32)
    logits[:, -1] = 0
    _evaluate(network.logits, observations, np.flatnonzero(observations[..., MASK].any(axis=1)), logits)
    return torch.from_numpy(logits).log_softmax(dim=1).numpy()


def _evaluate(
    head: Callable[[np.ndarray, np.ndarray], Tensor], observations: np.ndarray, chosen: np.ndarray, out: np.ndarray
) -> None:
    size = max(_STATIONS_PER_BLOCK // observations.shape[1], 1)
    for start in range(0, len(chosen), size):
        block = chosen[start : start + size]
        out[block] = head(observations, block).cpu().numpy()


def _draw(log_probabilities: np.ndarray, node: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """(S,) an action for each sample, from the policy at its node."""
    cumulative = np.exp(log_probabilities).cumsum(axis=1)[node]
    # Above 0, or a draw of exactly 0 would choose a masked first action.
    threshold = (1 - rng.random(len(node), np.float32)) * cumulative[:, -1]
    return (cumulative < threshold[:, None]).sum(axis=1)
