"""What lets Stable-Baselines3's PPO work on graphs: a policy, and a buffer that serves minibatches as graphs."""

from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np
import torch
from stable_baselines3.common.buffers import RolloutBuffer
from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.type_aliases import RolloutBufferSamples
from torch import Tensor

from agents.graph import Graph, graph_of
from agents.training.network import Network


class GraphPolicy(BasePolicy):
    """An actor-critic over the rows of edge tables."""

    def __init__(
        self,
        observation_space: gym.Space,
        action_space: gym.Space,
        lr_schedule: Callable[[float], float],
        use_sde: bool,
        network: Network,
        optimizer: torch.optim.Optimizer,
    ) -> None:
        super().__init__(observation_space, action_space)
        self.network, self.optimizer = network, optimizer

    def forward(self, tables: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        logits, values = self.network(graph_of(tables.cpu().numpy()))
        log_p = logits.log_softmax(dim=1)
        cumulative = log_p.exp().cumsum(dim=1)
        rows = (cumulative < torch.rand_like(values)[:, None] * cumulative[:, -1:]).sum(dim=1, keepdim=True)
        return rows[:, 0], values, log_p.gather(1, rows)[:, 0]

    def evaluate_actions(self, graph: Graph, rows: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        logits, values = self.network(graph)
        log_p = logits.log_softmax(dim=1)
        # An empty table has no choice to make, and its row may lie beyond this minibatch's width.
        chosen = log_p.gather(1, rows.clamp(max=graph.width - 1)[:, None])[:, 0]
        return values, chosen, -(logits.softmax(dim=1) * log_p).sum(dim=1)

    def predict_values(self, tables: Tensor) -> Tensor:
        return self(tables)[1]

    def _predict(self, observation: Any, deterministic: bool = False) -> Tensor:
        return self.network(graph_of(observation.cpu().numpy()))[0].argmax(dim=1)


class GraphBuffer(RolloutBuffer):
    """Keeps the edge tables beside the base class, which would copy all their padding several times an epoch."""

    def __init__(self, buffer_size: int, observation_space: gym.spaces.Box, *args: Any, **kwargs: Any) -> None:
        super().__init__(buffer_size, gym.spaces.Box(0, 0, (1,)), *args, **kwargs)
        self._tables = np.zeros((self.n_envs, buffer_size, *observation_space.shape), dtype=np.float32)

    def add(self, obs: np.ndarray, *args: Any, **kwargs: Any) -> None:
        self._tables[:, self.pos] = obs
        super().add(np.zeros((self.n_envs, 1)), *args, **kwargs)

    def _get_samples(self, batch_inds: np.ndarray, env: Any = None) -> RolloutBufferSamples:
        graph: Any = graph_of(self._tables.reshape(-1, *self._tables.shape[2:]), batch_inds)
        return super()._get_samples(batch_inds, env)._replace(observations=graph)
