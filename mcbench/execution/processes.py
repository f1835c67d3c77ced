"""Workers in local processes, which end with their parent."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Collection, Iterator
from concurrent import futures
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, contextmanager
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
        call = pack((function, arguments))
        with _noticing_deaths(), _holding_back_ctrl_c():  # The pool starts its workers as tasks arrive.
            return self._executor.submit(_run, call)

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


@contextmanager
def _holding_back_ctrl_c() -> Iterator[None]:
    """Ctrl-C takes effect after the block, so no worker is left half started.

    A worker inherits the mask, which shields it for the second or so until `_start` runs.
    """
    heard: list[int] = []
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread() and callable(usual := signal.getsignal(signal.SIGINT)):
            stack.callback(signal.signal, signal.SIGINT, usual)
            signal.signal(signal.SIGINT, lambda number, frame: heard.append(number))
        if hasattr(signal, "pthread_sigmask"):  # Not on Windows.
            mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
            stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, mask)
        yield
    if heard:
        signal.raise_signal(signal.SIGINT)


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
