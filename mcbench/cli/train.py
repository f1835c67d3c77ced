"""`mcenv train`."""

import inspect
import shlex
import sys
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from agents.training import run as runs
from agents.training.config import Config
from agents.training.run import Run
from agents.weights import network_size, read_weights
from baselines import PAPER, REFERENCES
from mcbench import training
from mcbench.cli import flags
from mcbench.evaluation.chunks import evaluate
from mcbench.evaluation.plan import plan
from mcbench.evaluation.store import difference
from mcbench.execution.progress import say
from mcbench.leaderboards import LEADERBOARD_FILE, Leaderboard
from mcbench.methods.entries import Trained
from mcbench.methods.lineup import lineup
from mcbench.reports.sheets import parse_format
from mcenv import checks
from mcenv.generators.family import Family
from mcenv.generators.seeds import scenario_seeds
from mcenv.generators.sources import Source, source_of, store_source
from mcenv.storage import files


def train(
    case: flags.Case = None,
    objective: Annotated[str | None, Option(help="capacity, utility or fair.  [default: utility]")] = None,
    preset: flags.Preset = None,
    tenants: flags.Tenants = None,
    stations: flags.Stations = None,
    radio: flags.Radio = None,
    site: Annotated[Path | None, Option(metavar="FILE", help="Train on this site file.")] = None,
    mix: Annotated[bool, Option("--mix", help="Train on all cases and presets, many sizes and varied sites.")] = False,
    init: Annotated[
        str | None,
        Option(metavar="AGENT", help="Start from a run folder, or a shipped agent: capacity, utility or fair."),
    ] = None,
    seeds: Annotated[int | None, Option(help="Train this many independent runs, from --seed upwards.")] = None,
    scenarios: Annotated[int | None, Option(help="Test scenarios for the leaderboard.  [default: 200]")] = None,
    out: Annotated[Path | None, Option(metavar="FOLDER", help="The run folder.  [default: a new one in runs/]")] = None,
    resume: Annotated[Path | None, Option(metavar="FOLDER", help="Go on with the run in this folder.")] = None,
    device: Annotated[str, Option(help="cpu, cuda, auto or another torch device.")] = "cpu",
    tensorboard: Annotated[bool, Option("--tensorboard", help="Write TensorBoard logs into the run folder.")] = False,
    form: flags.Format = "table",
    jobs: flags.Jobs = None,
    scheduler: flags.Scheduler = None,
    **settings: Any,
) -> None:
    """Train a PPO agent, then score it against the baselines."""
    form = parse_format(form)
    settings = {name: given for name, given in {**settings, "objective": objective}.items() if given is not None}
    where: dict[str, Any] = {
        "case": case,
        "preset": preset,
        "tenants": tenants,
        "stations": stations,
        "radio": flags.parse_radio(radio),
    }
    where = {name: given for name, given in {**where, "scenario": site}.items() if given is not None}
    if mix and where:
        raise ValueError("--mix has its own cases, presets and sizes, so none of them and no site can be set with it")
    if scenarios is not None:
        scenario_seeds("test", scenarios)  # A bad count should not wait for the end of training.
    if tensorboard:
        training.require_tensorboard()
    if device != "cpu" and scheduler is None:
        from agents.training.network import parse_device

        parse_device(device)
    if resume is None:
        run = _new_run(settings, None if mix else source_of(**where), init)
        folder = out or flags.fresh_folder("runs", f"{_short_name(run.source)}-{run.config.objective}")
        plans = {folder: run} if seeds is None else _for_each_seed(folder, run, seeds)
        runs.require_vacant(folder)
    else:
        if out not in (None, resume):
            raise ValueError("--resume goes on in the run's own folder, so --out cannot name another")
        folder, plans = resume, {path: runs.read_run(path) for path in runs.run_folders(resume)}
        _require_unchanged(folder, list(plans.values()), settings, where, mix, init, seeds)

    with (
        files.claim(folder, f"**/{runs.RUN_FILE}"),
        flags.resumable(f"run: mcenv train --resume {shlex.quote(str(folder))}"),
    ):
        if resume is None:
            runs.require_vacant(folder)  # Again, now that no other command can get in between.
        say(f"Run folder: {folder}")
        training.train(plans, device, tensorboard, jobs, scheduler)
        board = _score(plans, scenarios, jobs, scheduler)
        for path in {folder, *plans}:
            files.write_atomic(path / LEADERBOARD_FILE, board.format("json"))
    print(board.format(form), end="")


def _with_config_flags(signature: inspect.Signature) -> inspect.Signature:
    """typer reads flags from the signature. `Config` gives PPO's, so that each setting is written down once."""
    parameters = [parameter for parameter in signature.parameters.values() if parameter.kind != parameter.VAR_KEYWORD]
    for setting in fields(Config):
        if setting.metadata:
            kind: Any = setting.type
            flag = Annotated[kind | None, Option(help=f"{setting.metadata['help']}  [default: {setting.default}]")]
            parameters.append(
                inspect.Parameter(setting.name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=flag)
            )
    return signature.replace(parameters=parameters)


train.__signature__ = _with_config_flags(inspect.signature(train))  # type: ignore[attr-defined]
train.__annotations__ = {name: p.annotation for name, p in inspect.signature(train).parameters.items()}


def _new_run(settings: dict[str, Any], source: Source | None, init: str | None) -> Run:
    if init is not None:
        size = dict(zip(("width", "depth"), network_size(training.initial_weights(init).arrays), strict=True))
        for name, theirs in size.items():
            if settings.get(name, theirs) != theirs:
                raise ValueError(
                    f"the agent {init} has {name} {theirs}, so --{name} {settings[name]} cannot start from it"
                )
        settings = settings | size
    program = ["python", "train.py"] if Path(sys.argv[0]).name == "train.py" else ["mcenv"]
    return Run(Config.of(settings), source, init, shlex.join([*program, *sys.argv[1:]]))


def _for_each_seed(folder: Path, run: Run, count: int) -> dict[Path, Run]:
    seeds = range(run.config.seed, run.config.seed + checks.whole("seeds", count, 1, 1000))
    return {folder / f"seed-{seed}": replace(run, config=replace(run.config, seed=seed)) for seed in seeds}


def _short_name(source: Source | None) -> str:
    return "mix" if source is None else source.case if isinstance(source, Family) else "site"


def _require_unchanged(
    folder: Path,
    stored: list[Run],
    settings: dict[str, Any],
    where: dict[str, Any],
    mix: bool,
    init: str | None,
    seeds: int | None,
) -> None:
    """Flags may be repeated with --resume, but not changed."""
    run, source = stored[0], None if mix else stored[0].source
    if where:
        kept = asdict(run.source) if isinstance(run.source, Family) and "scenario" not in where else {}
        source = source_of(**kept | where)
    given = replace(run, config=replace(run.config, **settings), source=source, init=init or run.init)
    if found := difference(_settings(run, len(stored)), _settings(given, seeds or len(stored))):
        raise ValueError(f"{folder} was started with other settings: {found}")


def _settings(run: Run, seeds: int) -> dict[str, Any]:
    source = "the mix" if run.source is None else store_source(run.source)
    return {**asdict(run.config), "seeds": seeds, "init": run.init, "the source": source}


def _score(plans: dict[Path, Run], scenarios: int | None, jobs: int | None, scheduler: str | None) -> Leaderboard:
    run = next(iter(plans.values()))
    entries = lineup((*PAPER, *REFERENCES), run.config.objective)
    for folder, one in plans.items():
        entries.append(Trained("PPO" if len(plans) == 1 else f"PPO seed {one.config.seed}", read_weights(folder)))
    source = run.source or Family.of("III")
    evaluation = plan(source if isinstance(source, Family) else (source,), run.config.objective, entries, scenarios)
    for note in evaluation.notes:
        say(note)
    return Leaderboard(evaluate([evaluation], [None], jobs, scheduler, progress=True)[0])
