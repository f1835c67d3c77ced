"""An evaluation, and the scoring of one chunk of it. Every allocation is validated and valued here."""

import hashlib
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from mcbench.methods.entries import Baseline, Entry, Own, generators, running
from mcenv.generators.family import Family, generate
from mcenv.generators.seeds import scenario_seeds
from mcenv.generators.sources import store_source
from mcenv.model.metrics import METRICS, measure
from mcenv.scenario import Scenario

COLUMNS = (*METRICS, "seconds")
_LINKS_PER_CHUNK, _LARGEST_CHUNK = 2400, 50


@dataclass(frozen=True)
class Evaluation:
    """Every entry on the same `count` scenarios: of a family's test stream, or given sites in turn.

    A scenario's seed also seeds the methods. The last `hidden` entries are scored for reference and not shown.
    """

    source: Family | tuple[Scenario, ...]
    objective: str
    count: int
    seed: int
    entries: tuple[Entry, ...]
    hidden: int = 0
    notes: tuple[str, ...] = ()

    @property
    def chunk_size(self) -> int:
        """It depends on the sites alone, so that an agent sees the same batches however the work is spread."""
        sites = self.source if isinstance(self.source, tuple) else [self.source]
        return min(max(_LINKS_PER_CHUNK // max(site.tenants * site.stations for site in sites), 1), _LARGEST_CHUNK)

    def settings(self) -> dict[str, Any]:
        """All that determines the results, as JSON."""
        source = (
            {"sites": [_site(site) for site in self.source]}
            if isinstance(self.source, tuple)
            else store_source(self.source)
        )
        shown = len(self.entries) - self.hidden
        methods = {entry.name: {**entry.identity(), "shown": i < shown} for i, entry in enumerate(self.entries)}
        plan = {"objective": self.objective, "scenarios": self.count, "seed": self.seed, "chunk": self.chunk_size}
        return {**source, **plan, "methods": methods}

    @cached_property
    def _warm(self) -> bool:
        """Load our kernels and libraries on a small site, so that no row's time includes that, and check options."""
        site = generate(0, "III", tenants=3, stations=3)
        for entry in self.entries:
            if not isinstance(entry, Own):
                try:
                    entry.solve([site], self.objective, generators([site], [0]))
                except ValueError as error:
                    raise ValueError(f"{entry.name}: {error}") from None
        return True

    def score(self, first: int) -> np.ndarray:
        """(entries, scenarios, COLUMNS) for the chunk that starts at scenario `first`."""
        indices = range(first, min(first + self.chunk_size, self.count))
        seeds = scenario_seeds("test", self.count, self.seed)[indices.start : indices.stop]
        if isinstance(self.source, tuple):
            scenarios = [self.source[index % len(self.source)] for index in indices]
        else:
            scenarios = [self.source.scenario(seed) for seed in seeds]
        return np.array([self._score(entry, scenarios, seeds, indices) for entry in self.entries if self._warm])

    def _score(self, entry: Entry, scenarios: Sequence[Scenario], seeds: range, indices: range) -> np.ndarray:
        one_site = len(scenarios) > 1 and all(scenario is scenarios[0] for scenario in scenarios)
        if one_site and isinstance(entry, Baseline) and entry.algorithm == "OPT":  # It is slow, and draws nothing.
            return self._score(entry, scenarios[:1], seeds[:1], indices).repeat(len(scenarios), axis=0)
        rngs, figures = generators(scenarios, seeds), np.zeros((len(scenarios), len(COLUMNS)))
        batch = 1 if isinstance(entry, Baseline | Own) else len(scenarios)
        for first in list(range(0, len(scenarios), batch)) * entry.repeats:
            part = slice(first, first + batch)
            site = f" (site {indices[first] % len(self.source) + 1})" if isinstance(self.source, tuple) else ""
            with running(entry, f"the {'scenario of' if batch == 1 else 'scenarios from'} seed {seeds[first]}{site}"):
                began = time.perf_counter()
                allocations = entry.solve(scenarios[part], self.objective, rngs[part])
                seconds = (time.perf_counter() - began) / batch
                pairs = zip(scenarios[part], allocations, strict=True)
                figures[part] += [[*measure(*pair, self.objective).values(), seconds] for pair in pairs]
        return figures / entry.repeats


def score_chunk(evaluations: Sequence[Evaluation], index: int, first: int) -> np.ndarray:
    """The task that workers run."""
    return evaluations[index].score(first)


def _site(site: Scenario) -> dict[str, Any]:
    """A site's name, size and fingerprint."""
    content = repr(store_source(replace(site, connectivity=None)))
    if site.connectivity is not None:  # Code has no fingerprint, but its answers do.
        content += repr(site.bundle_capacity(0, np.tri(site.stations, dtype=np.int64) * site.channels).tolist())
    digest = hashlib.sha256(content.encode()).hexdigest()[:16]
    return {"name": site.name, "tenants": site.tenants, "stations": site.stations, "content": digest}
