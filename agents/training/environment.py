"""The rollouts as the batched Stable-Baselines3 environment that PPO trains on."""

from typing import Any

import gymnasium as gym
import numpy as np
from stable_baselines3.common.vec_env import VecEnv

from agents import graph
from agents.training.rollouts import Rollouts


class TrainingEnv(VecEnv):
    """An episode ends, and the next begins, when its table is empty."""

    render_mode = None

    def __init__(self, rollouts: Rollouts) -> None:
        self._rollouts = rollouts
        count, edges, columns = rollouts.tables.shape
        tables = gym.spaces.Box(-np.inf, np.inf, (edges, columns), np.float32)
        super().__init__(count, tables, gym.spaces.Discrete(edges))

    def reset(self) -> np.ndarray:
        self._rollouts.restart(np.ones(self.num_envs, dtype=np.bool_))
        return self._rollouts.tables

    def step_async(self, actions: np.ndarray) -> None:
        self._rows = actions

    def step_wait(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[dict[str, Any]]]:
        rewards = self._rollouts.step(self._rows)
        done = self._rollouts.tables[:, 0, graph.TENANT] == 0
        self._rollouts.restart(done)
        return self._rollouts.tables, rewards, done, [{}] * self.num_envs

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
