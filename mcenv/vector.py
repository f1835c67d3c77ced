"""The natively batched environment that `gym.make_vec` gives."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from mcenv import checks
from mcenv.engine.setting import Setting
from mcenv.generators.seeds import MAX_SEED, TRAINING_SEEDS
from mcenv.generators.sources import source_of
from mcenv.model.metrics import METRICS
from mcenv.model.objectives import parse_objective
from mcenv.scenario import Scenario


class MultiConnectivityVectorEnv(VectorEnv):
    """`num_envs` copies of `MultiConnectivityEnv`, stepped by one kernel.

    After `reset(seed=s)`, copy i plays what a single environment plays after `reset(seed=s + i)`. A copy whose episode
    ended ignores its next action and resets, as is Gymnasium's default. `reset(options={"scenario": sc})` gives every
    copy that scenario until the next call of `reset`.

    Args:
        threads: how many threads share a step. The results do not depend on it.
        strict, and the rest: as for `MultiConnectivityEnv`. There is no rendering.
    """

    metadata = {"autoreset_mode": AutoresetMode.NEXT_STEP, "render_modes": []}  # noqa: RUF012

    def __init__(
        self,
        num_envs: int = 1,
        *,
        objective: str = "utility",
        threads: int = 1,
        strict: bool = False,
        render_mode: None = None,
        **source: Any,
    ) -> None:
        if render_mode is not None:
            raise ValueError('the batched environment does not render: pass vectorization_mode="sync" to gym.make_vec')
        self.num_envs = checks.whole("num_envs", num_envs, 1)
        threads = min(checks.whole("threads", threads, 1), num_envs)
        self.objective = parse_objective(objective)
        self._setting = Setting(self.objective, source_of(**source))
        self.single_observation_space, self.single_action_space = self._setting.spaces()
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)
        self._strict = strict
        self._episodes = self._setting.episodes(num_envs)
        self._shares = list(pairwise(num_envs * i // threads for i in range(threads + 1)))
        self._pool: ThreadPoolExecutor | None = None
        self._started = False

    @property
    def scenarios(self) -> list[Scenario]:
        """The scenario of each copy's current episode."""
        self._require_start()
        return [self._episodes.scenario(slot) for slot in range(self.num_envs)]

    @property
    def allocations(self) -> np.ndarray:
        """A copy of the (num_envs, T, B) channels held so far."""
        return self._episodes.allocations

    def action_masks(self) -> np.ndarray:
        """(num_envs, T * B + 1) bool: the actions that waste no step."""
        return np.array([self._episodes.mask(slot) for slot in range(self.num_envs)], dtype=np.bool_)

    def reset(
        self, *, seed: int | Sequence[int] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        scenario = self._setting.scenario_for(options)
        if seed is not None:
            keys = self._keys(seed)
            super().reset(seed=keys[0])
            self._episodes.seed(slice(None), np.array(keys))
        elif not self._started:
            self._episodes.seed(slice(None), self.np_random.integers(TRAINING_SEEDS, size=self.num_envs))
        for slot in range(self.num_envs):
            if scenario is None:
                self._episodes.draw(slot)
            else:
                self._episodes.load(slot, scenario)
        self._started = True
        info = {"action_mask": self.action_masks().view(np.int8), "_action_mask": np.ones(self.num_envs, np.bool_)}
        return self._episodes.cells.reshape(self.num_envs, -1).copy(), info

    def step(self, actions: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        self._require_start()
        stepping = ~self._episodes.finished
        chosen = self._checked(actions, stepping)
        outputs = self._episodes.blank_outputs()
        if self._pool is None and len(self._shares) > 1:
            self._pool = ThreadPoolExecutor(len(self._shares) - 1)
        others = [
            self._pool.submit(self._episodes.advance, *s, chosen, outputs) for s in self._shares[1:] if self._pool
        ]
        self._episodes.advance(*self._shares[0], chosen, outputs)
        for other in others:
            other.result()

        observations, masks, rewards, wasted, terminated, metrics = outputs
        info = {"action_mask": masks, "_action_mask": np.ones(self.num_envs, np.bool_)}
        info.update(wasted=wasted, _wasted=stepping)
        if terminated.any():
            for name, figures in zip(METRICS, metrics, strict=True):
                info[name], info[f"_{name}"] = figures, terminated.copy()
        return observations, rewards, terminated, np.zeros(self.num_envs, np.bool_), info

    def close_extras(self, **_: Any) -> None:
        if self._pool is not None:
            self._pool.shutdown()
            self._pool = None

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_pool": None}

    def _require_start(self) -> None:
        if not self._started:
            raise ValueError("the episodes have not begun: call reset() first")

    def _keys(self, seed: int | Sequence[int]) -> list[int]:
        if not isinstance(seed, Sequence | np.ndarray):
            first = checks.whole("seed", seed, 0, MAX_SEED - self.num_envs)
            return list(range(first, first + self.num_envs))
        if len(seed) != self.num_envs:
            raise ValueError(f"seed must be one number or {self.num_envs} of them, not {len(seed)}")
        return [checks.whole("seed", one, 0, MAX_SEED) for one in seed]

    def _checked(self, actions: Any, stepping: np.ndarray) -> np.ndarray:
        chosen, last = np.asarray(actions), self._episodes.pass_action
        if chosen.shape != (self.num_envs,) or chosen.dtype.kind not in "iu":
            raise ValueError(f"actions must be {self.num_envs} integers, not {chosen.dtype} of shape {chosen.shape}")
        chosen = chosen.astype(np.int64)
        checks.every("actions", chosen, (chosen >= 0) & (chosen <= last), f"from 0 to {last}")
        if self._strict:
            allowed = self.action_masks()[np.arange(self.num_envs), chosen] | ~stepping
            checks.every("actions", chosen, allowed, "an action whose station has a free channel")
        return chosen
