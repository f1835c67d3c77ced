"""The flags that several commands share."""

import itertools
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from mcbench.execution.progress import say

Case = Annotated[str | None, Option(help="I, II or III: 0, 25 or 50 % of the links are blocked.  [default: I]")]
Objective = Annotated[str, Option(help="capacity, utility or fair.")]
Preset = Annotated[str | None, Option(help="paper or paper-tables.  [default: paper]")]
Tenants = Annotated[int | None, Option(help="Tenants in a generated site.  [default: 6]")]
Stations = Annotated[int | None, Option(help="Stations in a generated site.  [default: 8]")]
Radio = Annotated[
    list[str] | None, Option(metavar="NAME=VALUE", help="A radio parameter, such as epsilon=1e-6. Repeatable.")
]
TestSeed = Annotated[int, Option(help="Which stream of test scenarios.")]
Samples = Annotated[int, Option(help="Also decode agents as the best of this many passes.")]
Polish = Annotated[bool, Option("--polish", help="Also improve agents' allocations by local search.")]
Options = Annotated[
    list[str] | None,
    Option(metavar="METHOD.NAME=VALUES", help="An algorithm's option, such as GS.quota=3,4,5. Repeatable."),
]
Format = Annotated[str, Option("--format", help="table, json, csv, markdown or latex.")]
Out = Annotated[
    Path | None,
    Option(metavar="FOLDER", help="Write per-scenario CSV, figures and an HTML report here. The same command resumes."),
]
Jobs = Annotated[int | None, Option(help="Local processes. The results do not depend on it.  [default: all cores]")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")]


def parse_radio(given: list[str] | None) -> dict[str, Any] | None:
    radio: dict[str, Any] = {}
    for text in given or ():
        name, equals, value = text.partition("=")
        if not equals or name in radio:
            raise ValueError(f"--radio takes each NAME=VALUE once, such as epsilon=1e-6, not {text!r}")
        radio[name] = _value(value)
    return radio or None


def parse_options(given: list[str] | None) -> dict[str, dict[str, list[Any]]]:
    options: dict[str, dict[str, list[Any]]] = {}
    for text in given or ():
        key, equals, values = text.partition("=")
        method, dot, name = key.partition(".")
        if not (equals and dot):
            raise ValueError(f"--option takes METHOD.NAME=VALUES, such as GS.quota=3,4,5, not {text!r}")
        options.setdefault(method.upper(), {}).setdefault(name, []).extend(map(_value, values.split(",")))
    return options


def _value(text: str) -> Any:
    for kind in int, float:
        try:
            return kind(text)
        except ValueError:
            continue
    return text.strip()


@contextmanager
def resumable(how: str | None) -> Iterator[None]:
    """On Ctrl-C, say how to go on, if that is possible."""
    try:
        yield
    except KeyboardInterrupt:
        say(f"Interrupted. To go on, {how}" if how else "Interrupted.")
        raise


def fresh_folder(parent: str, stem: str) -> Path:
    """The first of parent/stem-1, parent/stem-2, ... that does not exist."""
    return next(path for number in itertools.count(1) if not (path := Path(parent, f"{stem}-{number}")).exists())
