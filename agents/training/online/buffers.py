"""What PPO learns from online: advantages from within each request, and the critic's targets from across them.

A step is one request of one trace, in all its copies. Time is in mean stays, and discounts go by the clock.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import torch

from agents.training import ppo
from agents.training.config import Config
from agents.training.online.network import SetNetwork
from agents.training.online.rollouts import COPIES, OnlineRollouts
from agents.training.online.vine import Choices, Vine, sample_vine
from mcenv.problems.online.observation import SITE_DOUBLE_VALUE, SITE_VALUE_SPREAD, TYPICAL_VALUE

# Until the critic knows what channels cost, the policy would turn greedy for good. So it starts with more entropy.
_FIRST_ENTROPY = 0.2
_WARM_UP_STEPS = 40_000
_LAST_ENTROPY_SHARE = 0.2  # Of `ent_coef`, at the end of the run.
_LEAST_STAY = 1e-3
_MOST_LOG_RATIO = 10.0


@dataclass(frozen=True)
class OnlineBuffer:
    """The S steps of a rollout, and the C choices that were made in them."""

    network: SetNetwork
    observations: np.ndarray  # (C, B, features)
    steps: np.ndarray  # (C,)
    log_probabilities: np.ndarray  # (C, B + 1)
    advantages: np.ndarray  # (C, B + 1) summed over the samples that took each action
    afterstates: np.ndarray  # (S * COPIES, B, features)
    returns: np.ndarray  # (S, COPIES)
    explained_variance: float

    def loss(self, config: Config, minibatch: np.ndarray) -> tuple[torch.Tensor, dict[str, float]]:
        """The entropy bonus is in the advantages. The critic is fitted only to the differences between copies."""
        chosen = np.flatnonzero(np.isin(self.steps, minibatch))
        copies = minibatch[:, None] * COPIES + np.arange(COPIES)
        old_log_p, advantages, returns = (
            torch.as_tensor(array, device=self.network.device)
            for array in (self.log_probabilities[chosen], self.advantages[chosen], self.returns[minibatch])
        )
        log_p = self.network.logits(self.observations, chosen).log_softmax(dim=1)
        sampled = advantages != 0
        log_ratio = (log_p - old_log_p)[sampled].clamp(max=_MOST_LOG_RATIO)
        surrogates, diagnostics = ppo.clipped_surrogates(log_ratio, advantages[sampled], config.clip_range)
        policy_loss = -surrogates.sum() / max(len(chosen), 1)
        values = self.network.afterstate_values(self.afterstates, copies.ravel()).view(-1, COPIES)
        value_loss = (values - returns).var(dim=1).mean()
        diagnostics["entropy_loss"] = (log_p.exp() * log_p).sum(dim=1).mean().item()
        diagnostics["value_loss"] = value_loss.item()
        return policy_loss + config.vf_coef * value_loss, diagnostics


class _Answered(NamedTuple):
    """One request in each of R slots."""

    vine: Vine
    stays: np.ndarray  # (R,) discounted
    sizes: np.ndarray  # (R,) how far the tenant's values exceed its site's, and at least 1
    elapsed: np.ndarray  # (R,) until the next request
    ended: np.ndarray  # (R,)


def collect(
    config: Config, network: SetNetwork, rollouts: OnlineRollouts, steps: range, rng: np.random.Generator
) -> Iterator[OnlineBuffer]:
    """A buffer for each rollout in these steps of the run."""
    answered = [_answer(config, network, rollouts, rng)]
    for done in steps[:: config.rollout_steps]:
        # The last request's return was not yet known, so it begins the next rollout.
        answered = [answered[-1], *(_answer(config, network, rollouts, rng) for _ in range(config.n_steps))]
        yield _buffer(config, network, answered, _temperature(config, done))


def discounted_stays(stays: np.ndarray, gamma: float) -> np.ndarray:
    """A value is discounted over the stay, as its cost to later requests is. Or else long stays would look too good."""
    rate = min(max(-math.log(gamma or 1e-300), 1e-9), 50.0)
    return -np.expm1(-rate * stays) / rate


def _temperature(config: Config, steps: int) -> float:
    """The weight of the entropy bonus."""
    warm_up = _FIRST_ENTROPY * math.exp(-steps / _WARM_UP_STEPS)
    return warm_up + config.ent_coef * _LAST_ENTROPY_SHARE ** (steps / config.steps)


def _answer(config: Config, network: SetNetwork, rollouts: OnlineRollouts, rng: np.random.Generator) -> _Answered:
    requests = rollouts.present_requests()
    shared = requests.cells[:, 0]
    # Capacities have heavy tails, so each site's scores are on a scale of its own.
    scale = np.maximum(np.hypot(shared[:, SITE_DOUBLE_VALUE], 2 * shared[:, SITE_VALUE_SPREAD]), 1)
    stays = discounted_stays(requests.stays, config.gamma)
    vine = sample_vine(network, requests, stays / scale, rng)
    elapsed, ended = rollouts.answer(np.array(vine.first.actions))
    return _Answered(vine, stays, np.maximum(shared[:, TYPICAL_VALUE] / scale, 1), elapsed, ended)


def _buffer(config: Config, network: SetNetwork, answered: list[_Answered], temperature: float) -> OnlineBuffer:
    choices = Choices.joined(one.vine.choices for one in answered[1:])
    steps = [t * config.n_envs + one.vine.choices.requests // COPIES for t, one in enumerate(answered[1:])]
    advantages = np.concatenate([_advantages(one, temperature) for one in answered[1:]])
    size = math.sqrt(np.square(advantages).sum() / max(len(advantages), 1))
    returns, errors = _returns(config, answered)
    variance = float(returns.var(axis=1).mean())
    return OnlineBuffer(
        network=network,
        observations=choices.observations,
        steps=np.concatenate(steps),
        log_probabilities=choices.log_probabilities,
        advantages=(advantages / (size + 1e-8)).astype(np.float32),
        afterstates=np.concatenate([one.vine.first.afterstates for one in answered[:-1]]),
        returns=returns.astype(np.float32),
        explained_variance=1 - float(errors.var(axis=1).mean()) / variance if variance else math.nan,
    )


def _advantages(answered: _Answered, temperature: float) -> np.ndarray:
    """(C, B + 1) each sample's lead over the others at its node, with the entropy bonus, summed by action.

    Leads are per unit of time, so that the policy is as sharp for a short stay as for a long one. They are then
    weighted by the root of the stay, between counting all requests alike and counting them as the total does.
    """
    _, requests, log_probabilities, counts, action_values = answered.vine.choices
    stays = np.maximum(answered.stays[requests, None], _LEAST_STAY)
    rates = action_values / (stays * answered.sizes[requests, None])
    rates -= temperature * np.where(counts > 0, log_probabilities, 0)
    samples = counts.sum(axis=1, keepdims=True)
    others = ((counts * rates).sum(axis=1, keepdims=True) - rates) / (samples - 1)
    return counts * (rates - others) * np.sqrt(stays)


def _returns(config: Config, answered: list[_Answered]) -> tuple[np.ndarray, np.ndarray]:
    """(S, COPIES) each: the lambda-returns of the afterstates, and the critic's errors on them.

    A request's reward is taken over all its samples: their mean score, less the value that its episode goes on from.
    """
    values = np.column_stack([one.vine.first.afterstate_values for one in answered])
    scores = np.column_stack([one.vine.scores for one in answered])
    elapsed = np.column_stack([one.elapsed for one in answered[:-1]])
    ended = np.column_stack([one.ended for one in answered[:-1]])
    discounts = np.where(ended, 0, config.gamma**elapsed)
    rewards = discounts * (scores - values)[:, 1:]
    errors = ppo.estimate_advantages(rewards, values, discounts, config.gae_lambda**elapsed)
    return (errors + values[:, :-1]).T.reshape(-1, COPIES), errors.T.reshape(-1, COPIES)
