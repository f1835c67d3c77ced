"""`mcenv leaderboard`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from mcbench import leaderboards
from mcbench.cli import flags
from mcbench.methods.lineup import DEFAULT_METHODS
from mcbench.reports.sheets import parse_format


def leaderboard(
    case: flags.Case = None,
    objective: flags.Objective = "utility",
    preset: flags.Preset = None,
    tenants: flags.Tenants = None,
    stations: flags.Stations = None,
    radio: flags.Radio = None,
    site: Annotated[
        list[Path] | None, Option(metavar="FILE", help="A site file, in place of generated scenarios. Repeatable.")
    ] = None,
    scenarios: Annotated[int | None, Option(help="Test scenarios, or runs on one site.  [default: 200, or 10]")] = None,
    seed: flags.TestSeed = 0,
    methods: Annotated[
        str | None,
        Option(
            metavar="A,B", help=f"Any of {', '.join(DEFAULT_METHODS)}, and your own module:function.  [default: all]"
        ),
    ] = None,
    agent: Annotated[list[Path] | None, Option(metavar="FOLDER", help="A run folder to score too. Repeatable.")] = None,
    samples: flags.Samples = 1,
    polish: flags.Polish = False,
    option: flags.Options = None,
    against: Annotated[str | None, Option(metavar="METHOD", help="Add paired differences from this method.")] = None,
    optimum: Annotated[bool, Option(help="Run OPT as the reference for percentages, where the size allows.")] = True,
    form: flags.Format = "table",
    out: flags.Out = None,
    jobs: flags.Jobs = None,
    scheduler: flags.Scheduler = None,
) -> None:
    """Score methods on the same test scenarios."""
    form = parse_format(form)
    with flags.resumable("run the same command again." if out else None):
        results = leaderboards.leaderboard(
            DEFAULT_METHODS if methods is None else methods,
            objective=objective,
            case=case,
            preset=preset,
            tenants=tenants,
            stations=stations,
            radio=flags.parse_radio(radio),
            sites=site or (),
            scenarios=scenarios,
            seed=seed,
            agents=agent or (),
            samples=samples,
            polish=polish,
            options=flags.parse_options(option),
            against=against,
            optimum=optimum,
            out=out,
            jobs=jobs,
            scheduler=scheduler,
            progress=True,
        )
    print(results.format(form), end="")
