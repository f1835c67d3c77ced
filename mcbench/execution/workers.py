"""Choosing where tasks run: in this process, in local processes or on a Dask cluster."""

from collections.abc import Callable, Collection, Iterator
from contextlib import closing, contextmanager
from typing import Any

from mcbench.execution.cluster import connect
from mcbench.execution.processes import Processes, cores
from mcbench.execution.tasks import Workers, pack
from mcenv import checks


@contextmanager
def open_workers(shared: Any, tasks: int, jobs: int | None = 1, scheduler: str | None = None) -> Iterator[Workers]:
    """Workers for at most `tasks` tasks at a time, which end with the block. `jobs` None is one for each core."""
    size = min(cores() if jobs is None else checks.whole("jobs", jobs, 1), tasks)
    if scheduler is not None:
        with connect(scheduler, pack(shared)) as cluster:
            yield cluster
    elif size <= 1:
        yield _ThisProcess(shared)
    else:
        with closing(Processes(size, pack(shared))) as processes:
            yield processes


class _ThisProcess:
    size = 1

    def __init__(self, shared: Any) -> None:
        self._shared = shared

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Callable[[], Any]:
        return lambda: function(self._shared, *arguments)

    def first_done(self, tickets: Collection[Any]) -> tuple[Any, Any]:
        ticket = next(iter(tickets))
        return ticket, ticket()
