"""Progress, on standard error."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskID, TextColumn, TimeRemainingColumn

from mcenv.text import printable

Show = Callable[[str, int, int, str], None]
_SECONDS_BETWEEN_LINES = 20


def say(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


@contextmanager
def progress_bar(enabled: bool = True) -> Iterator[Show]:
    """Gives `show(name, done, total, remark)`: a bar for each name on a terminal, and else a line now and then."""
    console = Console(stderr=True)
    if not enabled or not console.is_terminal:
        printed: dict[str, float] = {}

        def line(name: str, done: int, total: int, remark: str) -> None:
            if enabled and (
                done >= total or name not in printed or time.monotonic() - printed[name] > _SECONDS_BETWEEN_LINES
            ):
                printed[name] = time.monotonic()
                say(f"{name}: {done:,}/{total:,} {remark}")

        yield line
        return
    count = TextColumn("{task.completed:,}/{task.total:,} {task.fields[remark]}", markup=False)
    columns = TextColumn("{task.description}", markup=False), BarColumn(), count, TimeRemainingColumn()
    tasks: dict[str, TaskID] = {}
    with Progress(
        *columns, console=console, refresh_per_second=2, redirect_stdout=False, speed_estimate_period=300
    ) as bars:

        def bar(name: str, done: int, total: int, remark: str) -> None:
            if name not in tasks:
                tasks[name] = bars.add_task(name, total=total, completed=done, remark=remark)
            bars.update(tasks[name], completed=done, remark=remark)

        yield bar
