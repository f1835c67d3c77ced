"""The arguments that the single and the vector environment share."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import gymnasium as gym

from mcenv import checks
from mcenv.engine.episodes import Episodes
from mcenv.engine.observation import observation_space
from mcenv.generators.family import Family
from mcenv.generators.sources import Source, as_scenario
from mcenv.scenario import Scenario


@dataclass(frozen=True)
class Setting:
    """What an environment plays: the objective, and either one scenario or a family to draw from."""

    objective: str
    source: Source

    def spaces(self) -> tuple[gym.spaces.Box, gym.spaces.Discrete]:
        """One environment's observation space and action space."""
        tenants, stations = self.source.tenants, self.source.stations
        return observation_space(tenants, stations), gym.spaces.Discrete(tenants * stations + 1)

    def episodes(self, count: int) -> Episodes:
        family = self.source if isinstance(self.source, Family) else None
        return Episodes(count, self.source.tenants, self.source.stations, self.objective, family)

    def scenario_for(self, options: Mapping[str, Any] | None) -> Scenario | None:
        """The scenario that a reset with these options starts, or None to draw one."""
        for key in options or ():
            checks.choice("reset option", key, ["scenario"])
        if options and options.get("scenario") is not None:
            return as_scenario(options["scenario"])
        return self.source if isinstance(self.source, Scenario) else None
