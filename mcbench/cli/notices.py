"""What a command says on standard error beside its progress: warnings, and that it is compiling."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event

from mcbench.execution.progress import say


@contextmanager
def notices() -> Iterator[None]:
    with warnings.catch_warnings(), event.install_listener("numba:compile", _FirstCompilation()):
        warnings.showwarning = _show_warning
        yield


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    say(f"Warning: {' '.join(str(message).splitlines())}")


class _FirstCompilation(event.Listener):
    """numba tells of a compilation only if its cache does not have the kernel."""

    def __init__(self) -> None:
        self._said = False

    def on_start(self, compilation: event.Event) -> None:
        package = str(compilation.data["dispatcher"].py_func.__module__).partition(".")[0]
        if not self._said and package in ("mcenv", "baselines", "agents"):
            self._said = True
            say("Compiling for this machine, which makes a first run slower.")

    def on_end(self, compilation: event.Event) -> None:
        pass
