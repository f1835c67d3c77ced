"""`mcenv reproduce`."""

from typing import Annotated

from typer import Option

from mcbench import reproduction
from mcbench.cli import flags
from mcbench.execution.progress import say
from mcbench.reports.sheets import parse_format


def reproduce(
    preset: Annotated[str, Option(help="paper-tables, or paper for the parameters as printed.")] = "paper-tables",
    scenarios: Annotated[int, Option(help="Test scenarios for each case. The paper has 10000.")] = 1000,
    seed: flags.TestSeed = 0,
    form: flags.Format = "table",
    out: flags.Out = None,
    jobs: flags.Jobs = None,
    scheduler: flags.Scheduler = None,
) -> None:
    """Print the paper's Tables II to IV beside ours, and draw its figures into --out or a new folder in results/."""
    form, out = parse_format(form), out or flags.fresh_folder("results", "reproduce")
    with flags.resumable(f"run the same command with --out {out}"):
        print(reproduction.reproduce(preset, scenarios, seed, form, out, jobs, scheduler), end="")
    say(f"The figures and report.html are in {out}")
