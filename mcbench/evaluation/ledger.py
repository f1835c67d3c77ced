"""An evaluation's figures as they come in, and which of a folder's stored figures it may count among them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mcbench.evaluation import store
from mcbench.evaluation.results import Results
from mcbench.evaluation.scoring import BOUND, SECONDS, TOTAL, Evaluation
from mcbench.evaluation.store import Chunk, Record
from mcenv.generators.seeds import scenario_seeds
from mcenv.storage import files

# How many stored scenarios a method solves again: always, and when its fingerprint is new to the folder.
_QUICK_CHECK, _THOROUGH_CHECK = 5, 200
_SAME = 1e-9  # Relative. Processors differ in the last digits of a figure, and allocations in far more.
_BEYOND_THE_BOUND = 1e-9


class Task(NamedTuple):
    methods: tuple[str, ...]
    indices: tuple[int, ...]


class Ledger:
    """The figures of one evaluation, starting from those in `folder`. Making one changes nothing there."""

    def __init__(self, evaluation: Evaluation, folder: Path | None, command: str) -> None:
        self._folder, self._stored = folder, _stored_record(folder)
        self.evaluation = _as_begun(evaluation, self._stored)
        self._settings, self._rows = self.evaluation.settings, list(self.evaluation.settings.methods)
        self._figures = store.no_figures(self._settings)
        self._record = Record(self._settings, self.evaluation.reference, self.evaluation.notes, command)
        self._fingerprints = self.evaluation.fingerprints() if folder else {}
        self._familiar: set[str] = set()
        self._changed: dict[str, str] = {}  # What shows it, for each method that has changed.
        if folder and self._stored:
            self._take_over(folder, self._stored)

    def _take_over(self, folder: Path, stored: Record) -> None:
        if found := self._settings.other_problems(stored.settings):
            raise ValueError(
                f"{folder} holds an evaluation with other settings: {found}; repeat those, or choose another --out"
            )
        known, held, reach = set(stored.fingerprints.items()), set[str](), 0
        for chunk in store.read_chunks(folder, stored):
            store.place(chunk, self._settings, self._figures)
            reach = max(reach, min(chunk.indices.max() + 1, stored.settings.scenarios))
            for name, identity in chunk.settings.methods.items():
                held.update(stored.settings.names_for(chunk.settings, name))
                known |= {
                    (ours, chunk.fingerprints.get(name, "")) for ours in self._settings.names_for(chunk.settings, name)
                }
                if (now := self._settings.methods.get(name, identity)) != identity:
                    found = files.difference(identity.document(), now.document()) if now.kind == identity.kind else None
                    self._changed[name] = found or "it is another kind of method"
        self._familiar = {name for name, _ in known & set(self._fingerprints.items())}
        lost = [
            name
            for name in stored.settings.methods
            if name in held and not self._settings.names_for(stored.settings, name)
        ]
        if lost:
            raise ValueError(
                f"{folder} also holds the figures of {', '.join(lost)}, and this command scores only "
                f"{', '.join(self._rows)}. A result folder can only grow, so keep them all, or choose another --out"
            )
        if reach > self._settings.scenarios:
            raise ValueError(
                f"{folder} holds an evaluation with other settings: scenarios was {stored.settings.scenarios}, and is "
                f"now {self._settings.scenarios}. A result folder can only grow, so choose another --out"
            )

    def checks(self, thorough: bool) -> Iterator[Task]:
        """The stored scenarios to solve again, spread over all that there are. The quick check comes first."""
        wanted = np.zeros(self._figures.shape[:2], bool)
        for row, name in enumerate(self._rows):
            stored = np.flatnonzero(~np.isnan(self._figures[row, :, TOTAL]))
            quick = _spread(stored, min(_QUICK_CHECK, self._settings.chunk))
            if not thorough:
                wanted[row, quick] = name not in self._changed
            elif name not in self._familiar:
                wanted[row, np.setdiff1d(_spread(stored, _THOROUGH_CHECK), quick)] = True
        return self._tasks(wanted)

    def compare(self, task: Task, figures: np.ndarray) -> None:
        """Note the methods that did not give their stored figures again."""
        stored = self._figures[self._cells(task)]
        same = np.isclose(figures, stored, _SAME, _SAME * stored[:, :, [TOTAL]]) | np.isnan(stored)
        same[:, :, SECONDS] = True
        for row, place in np.argwhere(~same.all(axis=2)):
            seed = self._seeds[task.indices[place]]
            self._changed.setdefault(task.methods[row], f"its result on the scenario of seed {seed} is another")

    def require_unchanged(self) -> None:
        if self._changed:
            causes = "; ".join(
                f"{name} has changed ({self._changed[name]})" for name in self._rows if name in self._changed
            )
            raise ValueError(
                f"the figures in {self._folder} are not those of these methods: {causes}. Choose another --out"
            )

    def begin(self) -> None:
        if self._folder and not self._stored:
            store.write_record(self._folder, self._record)

    def missing(self) -> Iterator[Task]:
        return self._tasks(np.isnan(self._figures[:, :, TOTAL]))

    def finished(self, indices: Sequence[int] | None = None) -> int:
        """How many scenarios, of these or of all, every method has solved."""
        totals = self._figures[:, slice(None) if indices is None else list(indices), TOTAL]
        return int((~np.isnan(totals).any(axis=0)).sum())

    def add(self, task: Task, figures: np.ndarray) -> None:
        self._figures[self._cells(task)] = figures
        self._require_within_bounds(list(task.indices))
        if self._folder:
            settings = replace(self._settings, methods={name: self._settings.methods[name] for name in task.methods})
            fingerprints = {name: self._fingerprints[name] for name in task.methods}
            store.write_chunk(self._folder, Chunk(settings, np.array(task.indices), figures, fingerprints))

    def close(self) -> Results:
        """Only now does a grown folder's record change, so that it opens as it was until it is whole again."""
        record, stored = self._record, self._stored
        if stored and _same_leaderboard(stored, record):
            record = stored
        elif stored:
            record = replace(record, version_1=stored.version_1)
        if self._folder and record.settings != record.version_1:  # A folder of version 1 that did not grow stays one.
            # Fresh fingerprints, for a method may keep a cache or a log that its work has filled.
            store.write_record(self._folder, replace(record, fingerprints=self.evaluation.fingerprints()))
        return Results(record, self._figures)

    def _require_within_bounds(self, indices: list[int]) -> None:
        figures = self._figures[:, indices]
        bounds = np.fmin.reduce(figures[:, :, BOUND], axis=0)
        if optimum := self._settings.reference_method("optimum"):
            bounds = np.fmin(bounds, figures[self._rows.index(optimum), :, TOTAL])
        for row, place in np.argwhere(figures[:, :, TOTAL] > bounds * (1 + _BEYOND_THE_BOUND)):
            raise ValueError(
                f"the total of {self._rows[row]}, {figures[row, place, TOTAL]:.12g}, exceeds the proven bound "
                f"{bounds[place]:.12g} on the scenario of seed {self._seeds[indices[place]]}. Unless a connectivity "
                "function changes its answers, this is a fault in mcenv: please report it"
            )

    @property
    def _seeds(self) -> range:
        return scenario_seeds("test", self._settings.scenarios, self._settings.seed)

    def _cells(self, task: Task) -> tuple[np.ndarray, ...]:
        return np.ix_([self._rows.index(name) for name in task.methods], task.indices)

    def _tasks(self, wanted: np.ndarray) -> Iterator[Task]:
        """For (methods, scenarios) bool: runs of scenarios that want the same methods, at most a chunk long."""
        for _, run in groupby(np.flatnonzero(wanted.any(axis=0)).tolist(), lambda index: wanted[:, index].tobytes()):
            indices, size = tuple(run), self._settings.chunk
            methods = tuple(self._rows[row] for row in np.flatnonzero(wanted[:, indices[0]]))
            yield from (Task(methods, indices[first : first + size]) for first in range(0, len(indices), size))


def load(folder: Path) -> Results:
    """The finished results in a folder."""
    record = store.read_record(folder)
    figures = store.no_figures(record.settings)
    for chunk in store.read_chunks(folder, record):
        store.place(chunk, record.settings, figures)
    if np.isnan(figures[:, :, TOTAL]).any():
        raise ValueError(f"the evaluation in {folder} is unfinished; run its command again to resume it")
    return Results(record, figures)


def _stored_record(folder: Path | None) -> Record | None:
    """None also for a folder that has a record but no figures yet, since nothing is lost by starting it afresh."""
    if folder is None or files.is_vacant(folder):
        return None
    record = store.read_record(folder)
    return record if store.chunk_files(folder) else None


def _as_begun(evaluation: Evaluation, stored: Record | None) -> Evaluation:
    """Version 1 had no bound. Its own command resumes such a folder against the best found, until the folder grows."""
    if stored and stored.settings == stored.version_1 and evaluation.reference == "bound" and evaluation.hidden:
        entries = evaluation.entries[: -evaluation.hidden]
        begun = replace(evaluation, entries=entries, hidden=0, reference=stored.reference, notes=stored.notes)
        if begun.settings == stored.settings:
            return begun
    return evaluation


def _same_leaderboard(one: Record, other: Record) -> bool:
    return (one.settings, list(one.settings.methods), one.reference) == (
        other.settings,
        list(other.settings.methods),
        other.reference,
    )


def _spread(indices: np.ndarray, count: int) -> np.ndarray:
    return indices[np.linspace(0, len(indices) - 1, min(count, len(indices))).round().astype(int)]
