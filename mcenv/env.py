"""The Gymnasium environment."""

import operator
from typing import Any

import gymnasium as gym
import numpy as np

from mcenv import checks
from mcenv.engine.setting import Setting
from mcenv.generators.seeds import MAX_SEED, TRAINING_SEEDS
from mcenv.generators.sources import ScenarioLike, source_of
from mcenv.model.metrics import measure_records
from mcenv.model.objectives import objective_code, parse_objective
from mcenv.radio import RadioLike
from mcenv.scenario import Scenario


class MultiConnectivityEnv(gym.Env[np.ndarray, Any]):
    """Hand out the channels of B stations to T tenants, one channel a step.

    Actions:
        `Discrete(T * B + 1)`. `tenant * B + station` gives the tenant one of the station's channels, and the last
        index passes. Naming a station with no free channel wastes the step.

    Observations:
        A flat float32 `Box` that reshapes to (T, B, len(mcenv.FEATURES)). docs/environment.md defines the features.

    Reward:
        The gain in the objective, so the return is the final total.

    Start:
        `reset(seed=s)` plays `mcenv.generate(s, ...)`, and later resets draw from a stream that s determines and that
        avoids the test and validation scenarios. `reset(options={"scenario": sc})` plays one given episode.

    End:
        `terminated` after one step per channel. Nothing truncates.

    Info:
        `action_mask` (int8) marks the actions that waste no step. After a step, `wasted` says whether it was wasted,
        and after the last, there is an entry for each of `mcenv.METRICS`.

    Args:
        case, preset, tenants, stations, radio: as for `mcenv.generate`, by default case I of "paper" at 6 x 8.
        objective: "capacity", "utility" or "fair".
        scenario: a `Scenario` or site file to play in every episode, in place of generated ones.
        strict: raise a ValueError in place of wasting a step.
        render_mode: "rgb_array", "human" or "ansi".
    """

    metadata = {"render_modes": ["human", "rgb_array", "ansi"], "render_fps": 2}  # noqa: RUF012

    def __init__(
        self,
        case: str | int | None = None,
        objective: str = "utility",
        preset: str | None = None,
        tenants: int | None = None,
        stations: int | None = None,
        radio: RadioLike = None,
        scenario: ScenarioLike | None = None,
        strict: bool = False,
        render_mode: str | None = None,
    ) -> None:
        self.objective = parse_objective(objective)
        self._setting = Setting(self.objective, source_of(case, preset, tenants, stations, radio, scenario))
        self.observation_space, self.action_space = self._setting.spaces()
        if render_mode is not None:
            render_mode = checks.choice("render mode", render_mode, self.metadata["render_modes"])
        self.render_mode = render_mode
        self._strict = strict
        self._episodes = self._setting.episodes(1)
        self._started = self._running = False
        self._window: Any = None

    @property
    def scenario(self) -> Scenario:
        """The scenario of the current episode."""
        if not self._started:
            scenario = self._setting.scenario_for(None)
            if scenario is None:
                raise ValueError("there is no scenario yet: call reset() first")
            return scenario
        return self._episodes.scenario(0)

    @property
    def allocation(self) -> np.ndarray:
        """A copy of the (T, B) channels held so far."""
        return self._episodes.allocations[0]

    def action_masks(self) -> np.ndarray:
        """(T * B + 1,) bool, as sb3-contrib's MaskablePPO asks for it."""
        return self._episodes.mask(0).view(np.bool_)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        scenario = self._setting.scenario_for(options)
        if seed is not None:
            super().reset(seed=checks.whole("seed", seed, 0, MAX_SEED))
            self._episodes.seed(0, seed)
        elif not self._started:
            self._episodes.seed(0, int(self.np_random.integers(TRAINING_SEEDS)))
        if scenario is None:
            self._episodes.draw(0)
        else:
            self._episodes.load(0, scenario)
        self._started = self._running = True
        if self.render_mode == "human":
            self.render()
        return self._episodes.cells.flatten(), {"action_mask": self._episodes.mask(0)}

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        episodes = self._episodes
        if not self._running:
            raise ValueError(f"the episode has {'ended' if self._started else 'not begun'}: call reset() first")
        try:
            index = operator.index(action)
        except TypeError:
            index = -1
        if not 0 <= index <= episodes.pass_action:
            raise ValueError(f"action must be a whole number from 0 to {episodes.pass_action}, not {action!r}")
        if self._strict and not episodes.mask(0)[index]:
            station = self.scenario.station_names[index % self.scenario.stations]
            raise ValueError(f"action {index} names station {station!r}, which has no free channel")
        reward, wasted, terminated = episodes.step_one(0, index)
        info: dict[str, Any] = {"action_mask": episodes.mask(0), "wasted": wasted}
        if terminated:
            self._running = False
            info.update(measure_records(objective_code(self.objective), episodes.records.tenants[0]))
        if self.render_mode == "human":
            self.render()
        return episodes.cells.flatten(), reward, terminated, False, info

    def render(self) -> Any:
        if self.render_mode is None:
            gym.logger.warn("render() does nothing unless the environment is made with a render_mode")
            return None
        if self.render_mode == "ansi":
            from mcenv.drawing.text import describe

            return describe(self.scenario, self.allocation)
        from mcenv.drawing import screen

        if self.render_mode == "rgb_array":
            return screen.pixels(self.scenario, self.allocation)
        self._window = screen.show(self._window, self.scenario, self.allocation, 1 / self.metadata["render_fps"])
        return None

    def close(self) -> None:
        if self._window is not None:
            from mcenv.drawing import screen

            screen.close(self._window)
            self._window = None
