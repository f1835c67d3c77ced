"""A batch of online episodes: the state behind the environments and the agents."""

from typing import Unpack

import gymnasium as gym
import numpy as np

from mcenv.episodes.autoreset import AutoresetBatch
from mcenv.episodes.batch import EpisodeBatch
from mcenv.episodes.kernels import autoreset_kernels
from mcenv.generators.presets import PresetGenerator
from mcenv.generators.traffic import REQUEST, as_trace
from mcenv.model.records import Records, write_scenario
from mcenv.problems import bundles
from mcenv.problems.interface import SourceArguments
from mcenv.problems.online import dynamics, observation
from mcenv.problems.online import site_statistics as statistics
from mcenv.problems.online.metrics import ONLINE_METRICS, request_records
from mcenv.problems.online.problem import OnlineProblem
from mcenv.problems.online.records import EPISODE, TYPICAL, OnlineState
from mcenv.scenario import Scenario
from mcenv.trace import Trace

_MOST_PRESET_CHANNELS = 3  # Of one station.


class OnlineEpisodes(EpisodeBatch):
    """Episodes on sites with the same number of stations. The arrays grow to hold any tenants and requests."""

    kernels = autoreset_kernels(dynamics.draw, dynamics.start, dynamics.step, dynamics.write_mask, dynamics.measure)
    metrics = ONLINE_METRICS
    info_keys = ("elapsed",)
    state: OnlineState

    def __init__(self, count: int, stations: int, problem: OnlineProblem) -> None:
        self.state = blank_state(count, stations, tenants=1, requests=1, channels=1)
        self.last_action = stations
        self.custom = {}
        self._problem = problem

    def observation_space(self) -> gym.spaces.Box:
        return observation.observation_space(self.last_action)

    def info(self, key: str) -> np.ndarray:
        return self.state.episodes[key]

    def allocation(self, slot: int) -> np.ndarray:
        """(N, B), in which the requests to come have nothing."""
        so_far = self.allocation_so_far(slot)
        allocation = np.zeros((self.state.episodes["requests"][slot], self.last_action), np.int64)
        allocation[: len(so_far)] = so_far
        return allocation

    def allocation_so_far(self, slot: int) -> np.ndarray:
        return self.state.allocations[slot, : self.state.episodes["index"][slot] + 1]

    def assign(self, slots: list[int], source: Trace | Scenario | PresetGenerator) -> None:
        site = source.site if isinstance(source, Trace) else source
        if site.stations != self.last_action:
            raise ValueError(f"the site has {site.stations} stations, but this environment has {self.last_action}")
        if isinstance(source, Trace):
            self.write_traffic(slots, source.load, source.requests, source.mean_stay)
            self.state.requests[slots, : source.requests] = request_records(source)
        else:
            self.write_traffic(slots, *self._problem.traffic(source))
        self.state.episodes["draws"][slots] = not isinstance(source, Trace)
        self.state.episodes["tenants"][slots] = site.tenants
        if isinstance(site, Scenario):
            self._make_room(tenants=site.tenants, channels=site.channels.max())
            sites, tenants, stations, links = self.records
            fitted = Records(sites, tenants[:, : site.tenants], stations, links[:, : site.tenants])
            write_scenario(fitted, np.array(slots), site)
        else:
            self._make_room(tenants=site.tenants, channels=_MOST_PRESET_CHANNELS)
        self._note_custom(slots, site)

    def write_traffic(self, slots: list[int], load: float, requests: int, mean_stay: float = 1.0) -> None:
        """Set the statistics of these slots' next traces."""
        self._make_room(requests=requests)
        episodes = self.state.episodes
        episodes["load"][slots] = load
        episodes["requests"][slots] = requests
        episodes["mean_stay"][slots] = mean_stay
        episodes["span"][slots] = requests * mean_stay / load

    def ask_custom(self, slot: int, action: int) -> None:
        scenario = self.custom[slot]
        episode = self.state.episodes[slot]
        request = self.state.requests[slot, episode["index"]]
        stations = self.records.stations[slot]
        if action < 0:
            self._ask_typical_capacities(slot)
            observation.show_site(self.state, slot)
        if request["held"] == 0:
            episode["reachable_capacity"] = scenario.bundle_capacity(request["tenant"], stations["free"][None])[0]
            observation.show_request(self.state, slot)
        bundles.ask_next_capacities(scenario, request["tenant"], stations, self.records.links[slot, request["tenant"]])
        dynamics.value_bundle(self.state, slot)

    def _ask_typical_capacities(self, slot: int) -> None:
        scenario = self.custom[slot]
        size = statistics.typical_size(self.state.episodes[slot])
        tenants = np.arange(scenario.tenants)
        counts = np.zeros(scenario.shape)
        for field in "capacity", "double_capacity":
            for t in tenants:
                links = self.records.links[slot, t]
                statistics.add_strongest_channels(links, self.records.stations[slot], size, counts[t])
            self.state.typical[field][slot, tenants] = scenario.bundle_capacity(tenants, counts.astype(np.int64))

    def _make_room(self, tenants: int = 0, requests: int = 0, channels: int = 0) -> None:
        """Grow the arrays to at least these sizes, keeping what the slots hold."""
        old = self.state
        sizes = old.typical.shape[1], old.requests.shape[1], old.releases.shape[2]
        needed = tuple(map(max, sizes, (tenants, requests, int(channels))))
        if needed == sizes:
            return
        new = blank_state(len(old.cells), self.last_action, *needed)
        for before, after in zip((*old.records, *old[1:]), (*new.records, *new[1:]), strict=True):
            after[tuple(map(slice, before.shape))] = before
        self.state = new


def online_batch(
    count: int,
    objective: str,
    load: float | None,
    requests: int | None,
    trace: Trace | None,
    **arguments: Unpack[SourceArguments],
) -> AutoresetBatch:
    """What an environment with these arguments plays."""
    problem = OnlineProblem(load, requests)
    if trace is None:
        source = problem.source(**arguments)
        return AutoresetBatch(problem, OnlineEpisodes(count, source.stations, problem), source, objective)
    problem.check_no_traffic()
    if given := [name for name, value in arguments.items() if value is not None]:
        raise ValueError(f"a given trace has its own site, so {' and '.join(given)} cannot be set with it")
    trace = as_trace(trace)
    return AutoresetBatch(problem, OnlineEpisodes(count, trace.site.stations, problem), trace, objective)


def blank_state(count: int, stations: int, tenants: int, requests: int, channels: int) -> OnlineState:
    return OnlineState(
        Records.zeros(count, tenants, stations),
        cells=np.zeros((count, stations, len(observation.ONLINE_FEATURES)), np.float32),
        episodes=np.zeros(count, EPISODE),
        requests=np.zeros((count, requests), REQUEST),
        allocations=np.zeros((count, requests, stations), np.int16),
        releases=np.zeros((count, stations, channels)),
        typical=np.zeros((count, tenants), TYPICAL),
        scratch=np.zeros((count, stations + 1, 3)),
        work=np.zeros((count, tenants + 1, stations)),
    )
