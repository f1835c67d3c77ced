"""Saying once that a first run is compiling, in whichever of a command's local processes that begins."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from multiprocessing.context import BaseContext
from typing import Any

from numba.core import event

from mcbench.execution.progress import say


class _Announcer(event.Listener):
    """numba tells of a compilation only if its cache does not have the kernel."""

    turn: Any = None  # A semaphore that is taken, for good, by whoever says it. None if nobody is to.

    def on_start(self, compilation: event.Event) -> None:
        package = str(compilation.data["dispatcher"].py_func.__module__).partition(".")[0]
        if package in ("mcenv", "baselines", "agents") and self.turn is not None and self.turn.acquire(False):
            say("Compiling for this machine, which makes a first run slower.")

    def on_end(self, compilation: event.Event) -> None:
        pass


_ANNOUNCER = _Announcer()


@contextmanager
def announced() -> Iterator[None]:
    _ANNOUNCER.turn = threading.Semaphore()
    try:
        with event.install_listener("numba:compile", _ANNOUNCER):
            yield
    finally:
        _ANNOUNCER.turn = None


def shared_turn(context: BaseContext) -> Any:
    """What the processes started in `context` pass to `join`."""
    if _ANNOUNCER.turn is not None:
        _ANNOUNCER.turn = context.Semaphore(int(_ANNOUNCER.turn.acquire(False)))
    return _ANNOUNCER.turn


def join(turn: Any) -> None:
    _ANNOUNCER.turn = turn
    event.register("numba:compile", _ANNOUNCER)
