"""PPO (Schulman and others, 2017), with generalised advantage estimation (Schulman and others, 2016).

The loop is our own because Stable-Baselines3's reseeds the process's global generators and draws from them.
"""

from collections.abc import Iterable
from typing import Protocol

import numpy as np
import torch
from torch import Tensor

from agents.training.config import Config
from agents.training.optimizer import Muon

_MAX_GRADIENT_NORM = 0.5


class Buffer(Protocol):
    """The steps of one rollout, as a problem keeps them for its network."""

    @property
    def explained_variance(self) -> float:
        """Of the returns, by the critic as it was during the rollout."""

    def loss(self, config: Config, minibatch: np.ndarray) -> tuple[Tensor, dict[str, float]]:
        """The clipped surrogate of these steps with the entropy bonus and the value loss, and diagnostics."""


def learn(config: Config, buffers: Iterable[Buffer], optimizer: Muon, steps: range, seed: int) -> dict[str, float]:
    """Train through these steps of the run, and return the diagnostics of the last rollout.

    `buffers` plays each rollout only when it is asked for.
    """
    # With a generator of this kind, a stored run goes on with the random numbers that its release would have drawn.
    rng = np.random.RandomState(seed)
    for done, buffer in zip(steps[:: config.rollout_steps], buffers, strict=True):
        diagnostics = _update(config, optimizer, config.learning_rate_at(done), buffer, rng)
    return diagnostics


def estimate_advantages(
    rewards: np.ndarray, values: np.ndarray, discounts: np.ndarray, lambdas: np.ndarray
) -> np.ndarray:
    """(N, steps) from `values` (N, steps + 1). Each step has its own lambda, and a discount that is 0 at an end."""
    advantages = rewards + discounts * values[:, 1:] - values[:, :-1]
    for step in reversed(range(rewards.shape[1] - 1)):
        advantages[:, step] += discounts[:, step] * lambdas[:, step] * advantages[:, step + 1]
    return advantages


def clipped_surrogates(log_ratio: Tensor, advantages: Tensor, clip_range: float) -> tuple[Tensor, dict[str, float]]:
    """PPO's objective for each sampled action, and diagnostics."""
    ratio = log_ratio.exp()
    clipped = ratio.clamp(1 - clip_range, 1 + clip_range)
    diagnostics = {
        "approx_kl": (ratio - 1 - log_ratio).mean().item(),
        "clip_fraction": (clipped != ratio).float().mean().item(),
    }
    return torch.minimum(advantages * ratio, advantages * clipped), diagnostics


def _update(
    config: Config, optimizer: Muon, rate: float, buffer: Buffer, rng: np.random.RandomState
) -> dict[str, float]:
    """Descend on `n_epochs` passes of shuffled minibatches, and return diagnostics."""
    logged = []
    for _ in range(config.n_epochs):
        order = rng.permutation(config.rollout_steps)
        for start in range(0, config.rollout_steps, config.batch_size):
            loss, diagnostics = buffer.loss(config, order[start : start + config.batch_size])
            optimizer.descend(loss, rate, _MAX_GRADIENT_NORM)
            logged.append(diagnostics)
    means = {name: float(np.mean([one[name] for one in logged])) for name in logged[0]}
    last_epoch = logged[-(len(logged) // config.n_epochs) :]
    return means | {
        "approx_kl": float(np.mean([one["approx_kl"] for one in last_epoch])),
        "explained_variance": buffer.explained_variance,
        "learning_rate": rate,
    }
