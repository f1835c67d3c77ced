"""The arguments that the single and the vector environment share."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import gymnasium as gym

from mcenv import checks
from mcenv.episodes import Episodes
from mcenv.generator import Family
from mcenv.objectives import parse_objective
from mcenv.observation import observation_space
from mcenv.radio import RadioLike
from mcenv.scenario import Scenario

ScenarioLike = Scenario | str | os.PathLike[str]


@dataclass(frozen=True)
class Setting:
    """What an environment plays: the objective, and either one scenario or a family to draw from."""

    objective: str
    source: Scenario | Family

    @classmethod
    def of(
        cls,
        case: str | int | None = None,
        objective: str = "utility",
        preset: str | None = None,
        tenants: int | None = None,
        stations: int | None = None,
        radio: RadioLike = None,
        scenario: ScenarioLike | None = None,
    ) -> "Setting":
        drawn: dict[str, Any] = {"case": case, "preset": preset, "tenants": tenants, "stations": stations, "radio": radio}
        drawn = {name: given for name, given in drawn.items() if given is not None}
        if scenario is None:
            return cls(parse_objective(objective), Family.of(**drawn))
        if drawn:
            raise ValueError(f"a given site has its own links and size, so {' and '.join(drawn)} cannot be set with it")
        return cls(parse_objective(objective), as_scenario(scenario))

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


def as_scenario(given: ScenarioLike) -> Scenario:
    """The scenario itself, or the one in this site file."""
    if isinstance(given, Scenario):
        return given
    if not isinstance(given, str | os.PathLike):
        raise ValueError(f"scenario must be an mcenv.Scenario or the path of a site file, not {type(given).__name__}")
    from mcenv.sites import load_site

    return load_site(given)
