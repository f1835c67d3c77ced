"""The leaderboard as a Python call."""

import os
from collections.abc import Iterable, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np

from mcbench.evaluation import store
from mcbench.evaluation.chunks import evaluate
from mcbench.evaluation.plan import plan
from mcbench.evaluation.results import HEADLINES, Results, find_method, rows, seed_summaries, shown_methods
from mcbench.evaluation.scoring import COLUMNS
from mcbench.execution.progress import say
from mcbench.methods.lineup import DEFAULT_METHODS, Methods, Options, lineup
from mcbench.reports.folder import write_report
from mcbench.reports.sheets import parse_format, records_csv, render
from mcbench.reports.standings import standings
from mcenv import checks
from mcenv.generators.sources import ScenarioLike, source_of
from mcenv.model.objectives import parse_objective
from mcenv.radio import RadioLike
from mcenv.scenario import Scenario
from mcenv.storage import files

LEADERBOARD_FILE = "leaderboard.json"


class Leaderboard:
    """The results of `leaderboard` or `load_results`. Printing it gives the table."""

    def __init__(self, results: Results, against: str | None = None) -> None:
        self._results = results
        self._against = None if against is None else find_method(against, results.methods)

    @property
    def rows(self) -> list[dict[str, Any]]:
        """A dictionary for each method, best first, as in the JSON format."""
        return rows(self._results, self._against)

    @property
    def seeds(self) -> range:
        """The seed of each scenario."""
        return self._results.seeds

    def per_scenario(self, method: str, metric: str = "total") -> np.ndarray:
        """(scenarios,) one of `mcenv.METRICS`, or "seconds", "fairness" or "least"."""
        metric = checks.choice("metric", metric, [*HEADLINES, *COLUMNS])
        return self._results.column(find_method(method, self._results.methods), metric).copy()

    def format(self, form: str = "table") -> str:
        """The leaderboard as "table", "json", "csv", "markdown" or "latex"."""
        form, results = parse_format(form), self._results
        reference = "optimum" if results.optimum else "best found"
        if form == "csv":
            return records_csv([{**row, "reference": reference, "against": self._against} for row in self.rows])
        if form != "json":
            return render(standings(results, self._against), form)
        content: dict[str, Any] = {
            "settings": results.settings,
            "notes": results.notes,
            "reference": reference,
            "against": self._against,
        }
        content |= {"rows": self.rows, "across_seeds": seed_summaries(results, self._against)}
        return files.format_document("mcenv-leaderboard", 1, content)

    def __str__(self) -> str:
        return self.format()


def leaderboard(
    methods: Methods = DEFAULT_METHODS,
    *,
    objective: str = "utility",
    case: str | int | None = None,
    preset: str | None = None,
    tenants: int | None = None,
    stations: int | None = None,
    radio: RadioLike = None,
    sites: ScenarioLike | Sequence[ScenarioLike] = (),
    scenarios: int | None = None,
    seed: int = 0,
    agents: Iterable[str | os.PathLike[str]] = (),
    samples: int = 1,
    polish: bool = False,
    options: Options | None = None,
    against: str | None = None,
    optimum: bool = True,
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> Leaderboard:
    """Score methods on the same test scenarios. The arguments are the flags of `mcenv leaderboard`.

    Args:
        methods: a list, or a mapping from row names, of any of these: an algorithm's name, "PPO" for the shipped agent,
            a function `(scenario, objective, rng) -> allocation`, an object with `predict`, or "module:attribute".
        sites: scenarios or site files, in place of generated scenarios. One site is run `scenarios` times.
        agents: run folders.
        samples, polish: add a row for each agent with this decoding.
        options: such as `{"GS": {"quota": [3, 4, 5]}}`, which gives a row for each value.
        against: the method that paired differences are taken from.
        optimum: whether to run OPT, where the size allows, as the reference for percentages.
        out: a result folder, which is resumed if it is there.
        jobs: local processes, or None for one per core.
    """
    objective = parse_objective(objective)
    given: Sequence[ScenarioLike | None] = [sites] if isinstance(sites, Scenario | str | os.PathLike) else sites
    sources: Any = tuple(source_of(case, preset, tenants, stations, radio, site) for site in given or [None])
    folders = [agents] if isinstance(agents, str | os.PathLike) else agents
    entries = lineup(methods, objective, folders, options, samples, polish)
    evaluation = plan(sources if given else sources[0], objective, entries, scenarios, seed, optimum)
    if against is not None:
        against = find_method(against, shown_methods(evaluation.settings()))
    for note in evaluation.notes if progress else ():
        say(note)
    folder = None if out is None else Path(out)
    with nullcontext() if folder is None else files.claim(folder, store.SETTINGS_FILE):
        (results,) = evaluate([evaluation], [folder], jobs, scheduler, progress)
        board = Leaderboard(results, against)
        if folder is not None:
            files.write_atomic(folder / LEADERBOARD_FILE, board.format("json"))
            write_report(folder, "mcenv leaderboard", [results], standings(results, against))
    return board


def load_results(folder: str | os.PathLike[str], against: str | None = None) -> Leaderboard:
    """The finished leaderboard in a result folder."""
    path = Path(folder)
    settings, notes = store.read_settings(path)
    if "methods" not in settings:
        raise ValueError(f"{path} holds several evaluations; name one of its folders")
    figures, missing = store.read_chunks(path, settings)
    if missing:
        raise ValueError(f"the evaluation in {path} is unfinished; run its command again to resume it")
    return Leaderboard(Results(settings, notes, figures), against)
