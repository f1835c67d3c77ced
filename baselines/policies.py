"""The algorithms as policies in the environment."""

from typing import Any

import numpy as np

from baselines.registry import checked, solve
from mcenv.methods import Seed
from mcenv.scenario import Scenario


class Policy:
    """Solves each episode's scenario once, then hands out that allocation a channel at a time and passes."""

    def __init__(self, method: str, env: Any, seed: Seed, options: dict[str, Any]) -> None:
        self.method, self.options = checked(method, options)
        self._env, self._seed = env, seed
        self._plans: dict[int, tuple[Scenario, np.ndarray]] = {}
        self._read("objective")

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
        action_masks: Any = None,
    ) -> tuple[Any, Any]:
        """As in Stable-Baselines3 and sb3-contrib: the action, or one for each of a batch of observations, and `state`.

        Channels that `action_masks` forbids are skipped. The policy's seed decides any chance, not `deterministic`.
        """
        situations = list(zip(self._read("scenario"), self._read("allocation"), self._read("objective"), strict=True))
        batch = len(observation) if np.ndim(observation) == 2 else 1
        if batch != len(situations):
            raise ValueError(f"this policy follows {len(situations)} environments, but got {batch} observations")
        shape = batch, situations[0][1].size + 1
        masks = np.ones(shape, np.bool_) if action_masks is None else np.atleast_2d(action_masks).astype(np.bool_)
        if masks.shape != shape:
            raise ValueError(f"action_masks must have shape {shape}, not {masks.shape}")
        actions = np.array([self._act(slot, *situation, masks[slot]) for slot, situation in enumerate(situations)])
        return (actions if np.ndim(observation) == 2 else actions[0]), state

    def _act(self, slot: int, scenario: Scenario, allocation: np.ndarray, objective: str, mask: np.ndarray) -> int:
        planned, plan = self._plans.get(slot, (None, allocation))
        drawn_afresh = isinstance(self._seed, np.random.Generator) and not allocation.any()
        if drawn_afresh or not (planned is scenario or planned == scenario):
            plan = solve(self.method, scenario, objective, self._seed, **self.options)
            self._plans[slot] = scenario, plan
        allowed = mask[:-1].reshape(plan.shape) & (allocation.sum(axis=0) < scenario.channels)
        missing = np.flatnonzero((plan > allocation) & allowed)
        return int(missing[0]) if len(missing) else plan.size

    def _read(self, name: str) -> Any:
        """An attribute of each environment, of which there may be one or a batch."""
        env = self._env if hasattr(self._env, "get_attr") else getattr(self._env, "unwrapped", self._env)
        try:
            return env.get_attr(name) if hasattr(env, "get_attr") else [getattr(env, name)]
        except AttributeError:
            raise ValueError(f"a policy needs a MultiConnectivity-v0 environment, not {self._env!r}") from None


def policy(method: str, env: Any, seed: Seed = 0, **options: Any) -> Policy:
    """The named algorithm as a policy for `env`, which may be wrapped or batched.

    It reads the scenario from `env`, so it acts only there. An episode ends in the allocation that `solve` gives with
    the same seed and options.
    """
    return Policy(method, env, seed, options)
