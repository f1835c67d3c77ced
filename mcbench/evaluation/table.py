"""The table of an evaluation's figures, and the tasks that fill it."""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from mcbench.evaluation.settings import Settings
from mcenv.model.metrics import METRICS

COLUMNS = (*METRICS, "seconds", "served_share", "geometric_mean")
STORED = (*COLUMNS, "bound")  # The bound is NaN, but for CG at its defaults.
TOTAL, SECONDS, BOUND = map(STORED.index, ("total", "seconds", "bound"))


class Task(NamedTuple):
    """Each of these methods on each of the scenarios of these numbers."""

    methods: tuple[str, ...]
    indices: tuple[int, ...]


class Table:
    """`array` is (methods, scenarios, STORED) under `settings`, and NaN where a figure is not known."""

    def __init__(self, settings: Settings) -> None:
        self.settings, self.methods = settings, list(settings.methods)
        self.array = np.full((len(self.methods), settings.scenarios, len(STORED)), np.nan)

    def present(self) -> np.ndarray:
        """(methods, scenarios) bool."""
        return ~np.isnan(self.array[:, :, TOTAL])

    def cells(self, task: Task) -> tuple[np.ndarray, ...]:
        """The index of the task's part of `array`."""
        return np.ix_([self.methods.index(name) for name in task.methods], task.indices)

    def take(self, settings: Settings, indices: np.ndarray, figures: np.ndarray) -> None:
        """Copy what belongs here of (methods, indices, STORED) figures that were made under other settings."""
        wanted = indices < self.settings.scenarios
        for theirs, rows in zip(settings.methods, figures, strict=True):
            for name in self.settings.names_for(settings, theirs):
                self.array[self.methods.index(name), indices[wanted]] = rows[wanted]

    def tasks(self, wanted: np.ndarray) -> Iterator[Task]:
        """For (methods, scenarios) bool: runs of scenarios that want the same methods, at most a chunk long."""
        for _, run in groupby(np.flatnonzero(wanted.any(axis=0)).tolist(), lambda index: wanted[:, index].tobytes()):
            indices, size = tuple(run), self.settings.chunk
            methods = tuple(self.methods[row] for row in np.flatnonzero(wanted[:, indices[0]]))
            yield from (Task(methods, indices[first : first + size]) for first in range(0, len(indices), size))
