"""`mcenv solve`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from baselines.references import optimum
from mcbench.cli import flags
from mcbench.methods.entries import generators, running
from mcbench.methods.lineup import SHIPPED, lineup
from mcbench.reports.sheets import parse_format
from mcbench.reports.solution import format_solution
from mcenv import checks
from mcenv.model.objectives import parse_objective
from mcenv.scenario import Scenario
from mcenv.sites import load_site
from mcenv.storage import files

_QUICK_WORK = optimum.MAX_WORK / 4  # A few seconds.


def solve(
    file: Annotated[Path, Argument(metavar="FILE", help="A site: TOML, JSON, CSV, TSV or xlsx.")],
    objective: flags.Objective = "utility",
    method: Annotated[
        str | None,
        Option(help="An algorithm, PPO or module:function.  [default: OPT where it is quick, else PPO with polish]"),
    ] = None,
    agent: Annotated[Path | None, Option(metavar="FOLDER", help="Use the agent in this run folder.")] = None,
    samples: Annotated[int, Option(help="Take the best of this many passes of the agent.")] = 1,
    polish: Annotated[bool, Option("--polish", help="Improve the agent's allocation by local search.")] = False,
    option: flags.Options = None,
    radio: flags.Radio = None,
    seed: Annotated[int, Option(help="Seed of the method's random choices.")] = 0,
    form: flags.Format = "table",
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Draw the allocation into a PNG, PDF or SVG file.")
    ] = None,
) -> None:
    """Assign the channels of a site file."""
    form, objective = parse_format(form), parse_objective(objective)
    kind = plot and checks.choice("picture format", plot.suffix[1:], ["png", "pdf", "svg"])
    site, reason = load_site(file, flags.parse_radio(radio)), ""
    if method and agent:
        raise ValueError("give either --method or --agent")
    if not method and not agent:
        method, polish, reason = (SHIPPED, polish, "") if samples > 1 or polish else _default_method(site)
    entries = lineup(
        [method] if method else [], objective, [agent] if agent else [], flags.parse_options(option), samples, polish
    )
    if len(entries) > 1 + (samples > 1 or polish):
        raise ValueError("solve runs one method, so give one value for each option and one run folder")
    rngs = generators([site], [seed])
    with running(entries[-1], str(file)):
        allocation = site.validate(entries[-1].solve([site], objective, rngs)[0])
    print(format_solution(site, allocation, objective, entries[-1].name, reason, form), end="")
    if plot and kind:
        from mcenv.drawing.picture import picture
        from mcenv.drawing.style import encode

        files.write_atomic(plot, encode(picture(site, allocation), kind))


def _default_method(site: Scenario) -> tuple[str, bool, str]:
    """The method, whether to polish, and why."""
    if optimum.work_of(site) <= _QUICK_WORK:
        return "OPT", False, "OPT is the exact optimum, and quick at this size."
    return SHIPPED, True, "OPT is not quick at this size, so this is the shipped agent with polish."
