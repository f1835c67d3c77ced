"""A batch of running episodes: the state behind the environment, the vector environment and the agents' decoder."""

from collections.abc import Sequence

import numpy as np

from mcenv.engine import dynamics, observation
from mcenv.generators.family import Family, draw_site
from mcenv.generators.seeds import episode_seed
from mcenv.jit import lean_kernel
from mcenv.model import objectives
from mcenv.model.metrics import METRICS, metric_values
from mcenv.model.records import Records
from mcenv.scenario import Scenario

_NO_RECIPE = np.array([Family.of().recipe])[:0]


class Episodes:
    """N episodes on sites of one size.

    A slot holds either a given scenario, which it plays again at every restart, or draws a new one from `family`.
    `cells` (N, T, B, features) is the current observation. It changes in place, so hand out copies.
    """

    def __init__(self, count: int, tenants: int, stations: int, objective: str, family: Family | None = None) -> None:
        self.records = Records.zeros(count, tenants, stations)
        self.records.sites["objective"] = objectives.objective_code(objective)
        self.cells = np.zeros((count, tenants, stations, len(observation.FEATURES)), dtype=np.float32)
        self.pass_action = tenants * stations
        self._family = family
        self._recipe = _NO_RECIPE if family is None else np.array([family.recipe])
        self._bundles = np.zeros((count, stations + 1, 3))
        self._given: dict[int, Scenario] = {}
        self._drawn: dict[int, tuple[int, Scenario]] = {}
        self._custom: set[int] = set()

    @classmethod
    def of(cls, scenarios: Sequence[Scenario], objective: str) -> "Episodes":
        """One episode on each scenario, all of one size."""
        episodes = cls(len(scenarios), *scenarios[0].shape, objective)
        for slot, scenario in enumerate(scenarios):
            episodes.load(slot, scenario)
        return episodes

    @property
    def allocations(self) -> np.ndarray:
        """(N, T, B) channels held."""
        return self.records.links["held"].copy()

    @property
    def finished(self) -> np.ndarray:
        """(N,) bool."""
        return self.records.sites["steps_left"] == 0

    def scenario(self, slot: int) -> Scenario:
        """The scenario in this slot. A drawn one becomes an object only here, which keeps restarts cheap."""
        if slot in self._given or self._family is None:
            return self._given[slot]
        seed = int(self.records.sites["seed"][slot])
        if slot not in self._drawn or self._drawn[slot][0] != seed:
            self._drawn[slot] = seed, self._family.scenario(seed)
        return self._drawn[slot][1]

    def seed(self, slot: int | slice, key: int | np.ndarray) -> None:
        """Make the next scenario drawn that of seed `key`, followed by a training stream that `key` determines."""
        self.records.sites["key"][slot], self.records.sites["episode"][slot] = key, 0

    def draw(self, slot: int) -> None:
        """Start an episode on the slot's next random scenario."""
        self._given.pop(slot, None)
        self._custom.discard(slot)
        _restart(self._recipe, *self.records, self.cells, self._bundles, slot)

    def load(self, slot: int, scenario: Scenario) -> None:
        """Start an episode on this scenario."""
        if scenario.shape != self.cells.shape[1:3]:
            raise ValueError(
                f"the scenario has {scenario.tenants} tenants and {scenario.stations} stations, "
                f"but this environment has {self.cells.shape[1]} and {self.cells.shape[2]}"
            )
        site, tenants, stations, links = (part[slot] for part in self.records)
        site["bandwidth_mhz"], site["epsilon"] = scenario.radio.bandwidth_mhz, scenario.radio.epsilon
        site["custom"] = scenario.connectivity is not None
        tenants["c_min"], tenants["c_max"], stations["channels"] = scenario.c_min, scenario.c_max, scenario.channels
        links["sir_db"], links["rician_k"] = scenario.sir_db, scenario.rician_k
        self._given[slot] = scenario
        (self._custom.discard if scenario.connectivity is None else self._custom.add)(slot)
        _restart(_NO_RECIPE, *self.records, self.cells, self._bundles, slot)
        if slot in self._custom:
            self._ask_ahead(slot, self.pass_action)

    def load_records(self, slot: int, source: Records, index: int) -> None:
        """Start an episode on a site of `source`, in a batch that never deals in `Scenario` objects."""
        objective = self.records.sites["objective"][slot]
        for mine, theirs in zip(self.records, source, strict=True):
            mine[slot] = theirs[index]
        self.records.sites["objective"][slot] = objective
        _restart(_NO_RECIPE, *self.records, self.cells, self._bundles, slot)

    def step_one(self, slot: int, action: int) -> tuple[float, bool, bool]:
        """Take a valid action in an unfinished episode: its reward, and whether it was wasted and the last."""
        outcome = _step_one(*self.records, self.cells, self._bundles, slot, action)
        if slot in self._custom and action != self.pass_action:
            self._ask_ahead(slot, action)
        return outcome

    def step(self, actions: np.ndarray) -> np.ndarray:
        """Take (N,) valid int64 actions, leaving finished episodes alone. Returns (N,) rewards."""
        rewards = np.zeros(len(actions))
        _step_all(*self.records, self.cells, self._bundles, actions, rewards)
        for slot in self._custom:
            if actions[slot] != self.pass_action:
                self._ask_ahead(slot, actions[slot])
        return rewards

    def mask(self, slot: int) -> np.ndarray:
        """(T * B + 1,) int8: the actions that waste no step."""
        mask = np.empty(self.pass_action + 1, dtype=np.int8)
        _write_mask(self.cells, slot, mask)
        return mask

    def advance(self, first: int, stop: int, actions: np.ndarray, outputs: tuple[np.ndarray, ...]) -> None:
        """Step slots `first` to `stop`, restarting those that had finished, and fill their rows of `blank_outputs()`.

        Threads may call this at once on separate ranges. All slots must be drawn, or all given.
        """
        recipe = _NO_RECIPE if self._given else self._recipe
        if not self._custom:
            _advance(recipe, *self.records, self.cells, self._bundles, first, stop, actions, *outputs)
            return
        for slot in range(first, stop):
            restarted = self.records.sites["steps_left"][slot] == 0
            _advance(recipe, *self.records, self.cells, self._bundles, slot, slot + 1, actions, *outputs)
            if restarted or actions[slot] != self.pass_action:
                self._ask_ahead(slot, self.pass_action if restarted else actions[slot])
                outputs[0][slot] = self.cells[slot].ravel()

    def blank_outputs(self) -> tuple[np.ndarray, ...]:
        """Arrays for observations, masks, rewards, wasted, finished, and the finished ones' (metrics, N)."""
        count = len(self.cells)
        return (
            np.empty((count, self.cells[0].size), dtype=np.float32),
            np.empty((count, self.pass_action + 1), dtype=np.int8),
            np.zeros(count),
            np.zeros(count, dtype=np.bool_),
            np.zeros(count, dtype=np.bool_),
            np.zeros((len(METRICS), count)),
        )

    def _ask_ahead(self, slot: int, action: int) -> None:
        """Look ahead with the scenario's own connectivity function, for the action's tenant or, on a pass, for all."""
        site, tenants, stations, links = (part[slot] for part in self.records)
        offered = np.flatnonzero(stations["free"])
        additions = np.eye(len(stations), dtype=np.int64)[offered]
        for t in range(len(tenants)) if action == self.pass_action else [int(action) // len(stations)]:
            links["next_capacity"][t, offered] = self._given[slot].bundle_capacity(t, links["held"][t] + additions)
            observation.show_tenant(site, tenants[t], stations, links[t], self.cells[slot, t])


@lean_kernel
def _restart(
    recipe: np.ndarray,
    sites: np.ndarray,
    tenants: np.ndarray,
    stations: np.ndarray,
    links: np.ndarray,
    cells: np.ndarray,
    bundles: np.ndarray,
    n: int,
) -> None:
    site = sites[n]
    if len(recipe):
        site.seed = episode_seed(site.key, site.episode)
        site.episode += 1
        draw_site(recipe[0], site, tenants[n], stations[n], links[n])
    dynamics.start(site, tenants[n], stations[n], links[n], cells[n], bundles[n])


@lean_kernel
def _step_one(
    sites: np.ndarray,
    tenants: np.ndarray,
    stations: np.ndarray,
    links: np.ndarray,
    cells: np.ndarray,
    bundles: np.ndarray,
    n: int,
    action: int,
) -> tuple[float, bool, bool]:
    reward, wasted = dynamics.step(sites[n], tenants[n], stations[n], links[n], cells[n], bundles[n], action)
    return reward, wasted, sites[n].steps_left == 0


@lean_kernel
def _step_all(
    sites: np.ndarray,
    tenants: np.ndarray,
    stations: np.ndarray,
    links: np.ndarray,
    cells: np.ndarray,
    bundles: np.ndarray,
    actions: np.ndarray,
    rewards: np.ndarray,
) -> None:
    for n in range(len(sites)):
        if sites[n].steps_left > 0:
            rewards[n] = _step_one(sites, tenants, stations, links, cells, bundles, n, actions[n])[0]


@lean_kernel
def _write_mask(cells: np.ndarray, n: int, mask: np.ndarray) -> None:
    stations = cells.shape[2]
    for b in range(stations):
        free = np.int8(cells[n, 0, b, observation.MASK])
        for t in range(cells.shape[1]):
            mask[t * stations + b] = free
    mask[-1] = 1


@lean_kernel
def _advance(
    recipe: np.ndarray,
    sites: np.ndarray,
    tenants: np.ndarray,
    stations: np.ndarray,
    links: np.ndarray,
    cells: np.ndarray,
    bundles: np.ndarray,
    first: int,
    stop: int,
    actions: np.ndarray,
    observations: np.ndarray,
    masks: np.ndarray,
    rewards: np.ndarray,
    wasted: np.ndarray,
    finished: np.ndarray,
    metrics: np.ndarray,
) -> None:
    for n in range(first, stop):
        if sites[n].steps_left == 0:
            _restart(recipe, sites, tenants, stations, links, cells, bundles, n)
        else:
            rewards[n], wasted[n], finished[n] = _step_one(
                sites, tenants, stations, links, cells, bundles, n, actions[n]
            )
            if finished[n]:
                for i, figure in enumerate(metric_values(sites[n].objective, tenants[n])):
                    metrics[i, n] = figure
        source, target = cells[n].reshape(observations.shape[1]), observations[n]
        for i in range(len(target)):
            target[i] = source[i]
        _write_mask(cells, n, masks[n])
