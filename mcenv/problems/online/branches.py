"""Copies of running episodes' present requests, on which bundles can be tried while the episodes stay as they are."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mcenv.jit import lean_kernel
from mcenv.model.records import Records
from mcenv.problems import bundles
from mcenv.problems.online import dynamics
from mcenv.problems.online.episodes import OnlineEpisodes, blank_state
from mcenv.problems.online.records import OnlineState


@dataclass(frozen=True)
class Branches:
    """N requests with their bundles so far, each as an episode of one tenant and one request.

    Smaller sites are padded with stations that have no channels.
    """

    state: OnlineState
    custom: np.ndarray  # (N,) the `Scenario` if it has a connectivity function of its own
    tenants: np.ndarray  # (N,) the request's tenant in that

    @classmethod
    def of(cls, batches: Sequence[OnlineEpisodes]) -> "Branches":
        """The present request of every slot, one batch's after another's."""
        count = sum(len(batch.cells) for batch in batches)
        stations = max(batch.last_action for batch in batches)
        channels = max(batch.state.releases.shape[2] for batch in batches)
        branches = cls(blank_state(count, stations, 1, 1, channels), np.full(count, None), np.empty(count, np.int64))
        first = 0
        for batch in batches:
            _copy_requests(batch.state, branches.state, first, branches.tenants)
            for slot, scenario in batch.custom.items():
                branches.custom[first + slot] = scenario
            first += len(batch.cells)
        return branches

    @property
    def cells(self) -> np.ndarray:
        """(N, B, features)."""
        return self.state.cells

    @property
    def values(self) -> np.ndarray:
        """(N,) of the bundles, in the observation's unit."""
        return self.state.records.tenants["value"][:, 0] / self.state.episodes["unit"]

    @property
    def stays(self) -> np.ndarray:
        """(N,) in mean stays."""
        requests = self.state.requests[:, 0]
        return (requests["departure"] - requests["arrival"]) / self.state.episodes["mean_stay"]

    def extended(self, parents: np.ndarray, stations: np.ndarray) -> "Branches":
        """Copies of the branches `parents`, each with one more channel of its station, which must have one free."""
        records = Records(*(array.take(parents, axis=0) for array in self.state.records))
        state = OnlineState(records, *(array.take(parents, axis=0) for array in self.state[1:]))
        children = Branches(state, self.custom[parents], self.tenants[parents])
        _give_channels(state, stations)
        for n in np.flatnonzero(records.sites["custom"]):
            scenario = children.custom[n]
            own = slice(scenario.stations)
            bundles.ask_next_capacities(
                scenario, children.tenants[n], records.stations[n, own], records.links[n, 0, own]
            )
            dynamics.value_bundle(state, n)
        return children


@lean_kernel
def _copy_requests(source: OnlineState, target: OnlineState, first: int, tenants: np.ndarray) -> None:
    for slot, episode in enumerate(source.episodes):
        n = first + slot
        request = source.requests[slot, episode.index]
        tenants[n] = request.tenant
        target.episodes[n] = episode
        target.episodes[n].index = 0
        target.requests[n, 0] = request
        target.requests[n, 0].tenant = 0
        target.records.sites[n] = source.records.sites[slot]
        target.records.tenants[n, 0] = source.records.tenants[slot, request.tenant]
        for b, station in enumerate(source.records.stations[slot]):
            target.records.stations[n, b] = station
            target.records.links[n, 0, b] = source.records.links[slot, request.tenant, b]
            for channel, release in enumerate(source.releases[slot, b]):
                target.releases[n, b, channel] = release
            for feature, number in enumerate(source.cells[slot, b]):
                target.cells[n, b, feature] = number


@lean_kernel
def _give_channels(state: OnlineState, stations: np.ndarray) -> None:
    for n, b in enumerate(stations):
        dynamics.step(state, n, b)
