"""Watching over one long computation, which may stay in compiled code for a minute without a word."""

import os
import select
import signal
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from mcbench.execution.progress import say

SECONDS_BETWEEN_NEWS = 2.0
_SECONDS_OF_SILENCE = 10.0
_SECONDS_TO_STOP = 0.5


@contextmanager
def watched(state: str) -> Iterator[Callable[[str], None]]:
    """Gives `report(state)`. The latest state is said now and then, so a short computation says nothing.

    Python raises KeyboardInterrupt only once compiled code returns. If that takes too long, Ctrl-C ends the process, so
    the block must write no file.
    """
    watcher = _Watcher(state)
    ear, bell = socket.socketpair()
    with ear, bell, ExitStack() as stack:
        bell.setblocking(False)
        if threading.current_thread() is threading.main_thread():  # Only it has signals.
            stack.callback(signal.set_wakeup_fd, signal.set_wakeup_fd(bell.fileno()))
        thread = threading.Thread(target=watcher.watch, args=(ear,), daemon=True)
        thread.start()
        try:
            yield watcher.report
        finally:
            watcher.over.set()
            bell.send(b"\0")
            thread.join()


class _Watcher:
    def __init__(self, state: str) -> None:
        self._state = state
        self.over = threading.Event()

    def report(self, state: str) -> None:
        self._state = state

    def watch(self, ear: socket.socket) -> None:
        """Until it is over. `ear` gets the number of each signal as it arrives."""
        start = time.monotonic()
        said, said_at = None, start
        while not self.over.is_set():
            if select.select([ear], [], [], SECONDS_BETWEEN_NEWS)[0]:
                if signal.SIGINT in ear.recv(64) and not self.over.wait(_SECONDS_TO_STOP):
                    say("Interrupted.")
                    os._exit(128 + signal.SIGINT)
            elif self._state != said or time.monotonic() - said_at >= _SECONDS_OF_SILENCE:
                said, said_at = self._state, time.monotonic()
                say(f"{said_at - start:3.0f} s  {said}")
