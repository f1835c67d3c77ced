"""Deciding what an evaluation can run: SR1 needs positions, and OPT a site that is small enough."""

from collections.abc import Sequence

from baselines.paper.randomised import NEEDS_POSITIONS
from baselines.references import optimum
from mcbench.evaluation.scoring import Evaluation
from mcbench.methods.entries import Baseline, Entry
from mcenv.generators.family import Family
from mcenv.generators.seeds import scenario_seeds
from mcenv.scenario import Scenario

DEFAULT_SCENARIOS = 200
DEFAULT_RUNS_ON_A_SITE = 10


def plan(
    source: Family | tuple[Scenario, ...],
    objective: str,
    entries: Sequence[Entry],
    count: int | None = None,
    seed: int = 0,
    with_optimum: bool = True,
) -> Evaluation:
    """The evaluation, with a note on each method that is left out. OPT runs as the reference even if not shown."""
    if isinstance(source, Family):
        count = DEFAULT_SCENARIOS if count is None else count
        work = optimum.work(source.tenants, source.most_channels())
    else:
        if len(source) > 1 and count not in (None, len(source)):
            raise ValueError("several sites are scored once each, so the number of scenarios cannot be set")
        count = count if count is not None else len(source) if len(source) > 1 else DEFAULT_RUNS_ON_A_SITE
        work = max(map(optimum.work_of, source))
    scenario_seeds("test", count, seed)

    notes, dropped = [], set()
    if work > optimum.MAX_WORK or not with_optimum:
        reason = "This size is too large for OPT" if with_optimum else "OPT is switched off"
        notes.append(f"{reason}, so percentages are of the best result found in each scenario.")
        dropped.add("OPT")
    if (
        isinstance(source, tuple)
        and any(site.tenant_xy is None for site in source)
        and "SR1" in map(_algorithm, entries)
    ):
        notes.append(f"SR1 is left out: {NEEDS_POSITIONS}.")
        dropped.add("SR1")
    kept = [entry for entry in entries if _algorithm(entry) not in dropped]
    if not kept:
        raise ValueError(" ".join(["there is no method to score.", *notes]))
    hidden = [] if "OPT" in dropped or "OPT" in map(_algorithm, kept) else [Baseline("OPT (reference)", "OPT")]
    return Evaluation(source, objective, int(count), int(seed), (*kept, *hidden), len(hidden), tuple(notes))


def _algorithm(entry: Entry) -> str | None:
    return entry.algorithm if isinstance(entry, Baseline) else None
