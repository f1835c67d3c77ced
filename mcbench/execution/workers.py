"""Running tasks in this process, in local processes or on a Dask cluster, behind one interface.

A task is `function(shared, *arguments)`. `shared` holds what is large, such as sites and weights, and travels once.
"""

import multiprocessing
import os
import pickle
import signal
import threading
from collections.abc import Callable, Collection, Iterator
from concurrent import futures
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from functools import lru_cache
from typing import Any, Protocol

from mcenv import checks

_ONE_AT_A_TIME = threading.Lock()
_packed = b""  # In a local worker: what its tasks share.


class Workers(Protocol):
    size: int  # How many tasks can run at once.

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Start a task, and return its ticket."""

    def first_done(self, tickets: Collection[Any]) -> tuple[Any, Any]:
        """Wait for one of these tasks. Returns its ticket and its result, or raises what it raised."""


@contextmanager
def open_workers(shared: Any, tasks: int, jobs: int | None = 1, scheduler: str | None = None) -> Iterator[Workers]:
    """Workers for at most `tasks` tasks at a time, which end with the block. `jobs` None is one for each core."""
    size = min(cores() if jobs is None else checks.whole("jobs", jobs, 1), tasks)
    if scheduler is not None:
        from mcbench.execution.cluster import connect

        with connect(scheduler, pack(shared)) as cluster:
            yield cluster
    elif size <= 1:
        yield _ThisProcess(shared)
    else:
        processes = _Processes(size, pack(shared))
        try:
            yield processes
        finally:
            processes.stop()


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def pack(shared: Any) -> bytes:
    try:
        return pickle.dumps(shared)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise ValueError(f"workers can only run what they can import from a module, so use one job: {error}") from None


def run_packed(packed: bytes, function: Callable[..., Any], *arguments: Any) -> Any:
    """A task on a worker. Tasks take turns: they are timed, and training seeds the process's global generators."""
    with _ONE_AT_A_TIME:
        return function(_unpack(packed), *arguments)


@lru_cache(maxsize=1)
def _unpack(packed: bytes) -> Any:
    try:
        return pickle.loads(packed)
    except (ImportError, AttributeError) as error:
        raise ValueError(f"a worker cannot import what it is to run: {error}") from None


class _ThisProcess:
    size = 1

    def __init__(self, shared: Any) -> None:
        self._shared = shared

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Callable[[], Any]:
        return lambda: function(self._shared, *arguments)

    def first_done(self, tickets: Collection[Any]) -> tuple[Any, Any]:
        ticket = next(iter(tickets))
        return ticket, ticket()


class _Processes:
    def __init__(self, size: int, packed: bytes) -> None:
        self.size = size
        self._others = set(multiprocessing.active_children())
        # Not "fork", which hangs once HiGHS or torch has started threads.
        self._executor = futures.ProcessPoolExecutor(size, multiprocessing.get_context("spawn"), _start, (packed,))

    def submit(self, function: Callable[..., Any], *arguments: Any) -> futures.Future[Any]:
        with _noticing_deaths():
            return self._executor.submit(_run_local, function, *arguments)

    def first_done(self, tickets: Collection[Any]) -> tuple[Any, Any]:
        ticket = futures.wait(tickets, return_when=futures.FIRST_COMPLETED).done.pop()
        with _noticing_deaths():
            return ticket, ticket.result()

    def stop(self) -> None:
        for process in set(multiprocessing.active_children()) - self._others:
            process.kill()
        self._executor.shutdown()


@contextmanager
def _noticing_deaths() -> Iterator[None]:
    try:
        yield
    except BrokenProcessPool:
        raise ChildProcessError(
            "a worker process died: it was killed, it ran out of memory, or the script that started it "
            'lacks an `if __name__ == "__main__":` guard'
        ) from None


def _start(packed: bytes) -> None:
    global _packed
    _packed = packed
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, which stops its workers.
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _run_local(function: Callable[..., Any], *arguments: Any) -> Any:
    return run_packed(_packed, function, *arguments)
