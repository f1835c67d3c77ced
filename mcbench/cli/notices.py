"""What a command says on standard error beside its progress: warnings, and that it is compiling."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from mcbench.execution import compiling
from mcbench.execution.progress import say


@contextmanager
def notices() -> Iterator[None]:
    with warnings.catch_warnings(), compiling.announced():
        warnings.showwarning = _show_warning
        yield


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    say(f"Warning: {' '.join(str(message).splitlines())}")
