"""What PPO learns from in the static problem: sampled steps, with generalised advantage estimates."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from agents.training import ppo
from agents.training.config import Config
from agents.training.static.network import GraphNetwork
from agents.training.static.rollouts import StaticRollouts


@dataclass(frozen=True)
class StaticBuffer:
    """The S steps of a rollout, one environment's after another's."""

    network: GraphNetwork
    observations: np.ndarray  # (S, ...)
    actions: np.ndarray  # (S,)
    log_probabilities: np.ndarray  # (S,) of those actions, when they were taken
    advantages: np.ndarray  # (S,)
    returns: np.ndarray  # (S,)

    @property
    def explained_variance(self) -> float:
        variance = float(self.returns.var())
        return 1 - float(self.advantages.var()) / variance if variance else math.nan

    def loss(self, config: Config, minibatch: np.ndarray) -> tuple[Tensor, dict[str, float]]:
        actions, old_log_p, advantages, returns = (
            torch.as_tensor(array[minibatch], device=self.network.device)
            for array in (self.actions, self.log_probabilities, self.advantages, self.returns)
        )
        logits, values = self.network(self.observations, minibatch)
        log_p, entropy = _log_probability_and_entropy(logits, actions)
        if len(minibatch) > 1:
            advantages = (advantages - advantages.mean()) / (advantages.std() + 1e-8)
        surrogates, diagnostics = ppo.clipped_surrogates(log_p - old_log_p, advantages, config.clip_range)
        policy_loss = -surrogates.mean()
        entropy_loss = -entropy.mean()
        value_loss = functional.mse_loss(values, returns)
        diagnostics["entropy_loss"] = entropy_loss.item()
        diagnostics["value_loss"] = value_loss.item()
        return policy_loss + config.ent_coef * entropy_loss + config.vf_coef * value_loss, diagnostics


def collect(
    config: Config, network: GraphNetwork, rollouts: StaticRollouts, steps: range, seed: int
) -> Iterator[StaticBuffer]:
    """A buffer for each rollout in these steps of the run."""
    # With a generator of this kind, a stored run goes on with the random numbers that its release would have drawn.
    rng = torch.Generator("cpu").manual_seed(seed)
    for _ in steps[:: config.rollout_steps]:
        yield _play(config, network, rollouts, rng)


def _play(config: Config, network: GraphNetwork, rollouts: StaticRollouts, rng: torch.Generator) -> StaticBuffer:
    """Play `n_steps` in each environment."""
    shape = config.n_envs, config.n_steps
    observations = np.empty(shape + rollouts.observations.shape[1:], dtype=np.float32)
    actions = np.empty(shape, dtype=np.int64)
    log_probabilities, rewards, discounts = np.empty((3, *shape), dtype=np.float32)
    values = np.empty((config.n_envs, config.n_steps + 1), dtype=np.float32)
    for step in range(config.n_steps):
        observations[:, step] = rollouts.observations
        actions[:, step], log_probabilities[:, step], values[:, step] = _sample(network, rollouts.observations, rng)
        rewards[:, step], ended = rollouts.step(actions[:, step].copy())
        discounts[:, step] = np.where(ended, 0, config.gamma)
    _, _, values[:, -1] = _sample(network, rollouts.observations, rng)
    advantages = ppo.estimate_advantages(rewards, values, discounts, np.full_like(discounts, config.gae_lambda))
    return StaticBuffer(
        network=network,
        observations=observations.reshape(-1, *observations.shape[2:]),
        actions=actions.ravel(),
        log_probabilities=log_probabilities.ravel(),
        advantages=advantages.ravel(),
        returns=(advantages + values[:, :-1]).ravel(),
    )


@torch.no_grad()
def _sample(
    network: GraphNetwork, observations: np.ndarray, rng: torch.Generator
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """(N,) each: an action for each observation, its log-probability, and the observation's value."""
    logits, values = network(observations)
    log_p = logits.log_softmax(dim=1).cpu()
    cumulative = log_p.exp().cumsum(dim=1)
    uniform = log_p.new_empty(len(observations), 1).uniform_(generator=rng)
    # Above 0, or a draw of exactly 0 would choose a masked first action.
    threshold = (uniform * cumulative[:, -1:]).clamp(min=torch.finfo(log_p.dtype).tiny)
    actions = (cumulative < threshold).sum(dim=1, keepdim=True)
    return actions[:, 0].numpy(), log_p.gather(1, actions)[:, 0].numpy(), values.cpu().numpy()


def _log_probability_and_entropy(logits: Tensor, actions: Tensor) -> tuple[Tensor, Tensor]:
    """(N,) each: of these actions, and of the policy."""
    log_p = logits.log_softmax(dim=1)
    # An observation with no choice to make has an arbitrary action, which may lie beyond this minibatch's logits.
    taken = log_p.gather(1, actions.clamp(max=logits.shape[1] - 1)[:, None])[:, 0]
    return taken, -(logits.softmax(dim=1) * log_p).sum(dim=1)
