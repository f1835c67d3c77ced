"""Workers in local processes, which end with their parent."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Collection, Iterator
from concurrent import futures
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from typing import Any

from mcbench.execution import compiling
from mcbench.execution.tasks import pack, run_packed

_MOST_ON_WINDOWS = 61  # It waits for 64 handles at a time, and the pool needs some for itself.
_shared = b""  # In a worker: what its tasks share.


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Processes:
    """Implements `Workers`."""

    def __init__(self, size: int, shared: bytes) -> None:
        self.size = min(size, _MOST_ON_WINDOWS) if sys.platform == "win32" else size
        self._others = set(multiprocessing.active_children())
        # Not "fork", which hangs once HiGHS or torch has started threads.
        context = multiprocessing.get_context("spawn")
        self._executor = futures.ProcessPoolExecutor(
            self.size, context, _start, (shared, compiling.shared_turn(context))
        )

    def submit(self, function: Callable[..., Any], *arguments: Any) -> futures.Future[Any]:
        with _noticing_deaths():
            return self._executor.submit(_run, pack((function, arguments)))

    def first_done(self, tickets: Collection[Any]) -> tuple[Any, Any]:
        # Not one long wait, which Ctrl-C does not end on Windows.
        while not (done := futures.wait(tickets, 0.5, futures.FIRST_COMPLETED).done):
            pass
        ticket = done.pop()
        with _noticing_deaths():
            return ticket, ticket.result()

    def close(self) -> None:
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


def _start(shared: bytes, turn: Any) -> None:
    global _shared
    _shared = shared
    compiling.join(turn)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, which stops its workers.
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _run(call: bytes) -> Any:
    return run_packed(_shared, call)
