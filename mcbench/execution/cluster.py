"""Workers on a Dask cluster."""

import time
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from importlib import metadata
from typing import Any

from mcbench.execution.workers import run_packed

_CONNECT_SECONDS = 5
_NO_WORKER_SECONDS = 60


@contextmanager
def connect(address: str, packed: bytes) -> Iterator["Cluster"]:
    try:
        import distributed
    except ImportError:
        raise ValueError("--scheduler needs Dask: install mcenv with its extra [dask]") from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        _check_workers(client, address)
        yield Cluster(client, packed)


def _check_workers(client: Any, address: str) -> None:
    try:
        client.wait_for_workers(1, timeout=2 * _CONNECT_SECONDS)
    except TimeoutError:
        raise ValueError(f"the Dask scheduler at {address} has no workers") from None
    for worker, version in client.run(metadata.version, "mcenv", on_error="return").items():
        if version != metadata.version("mcenv") and not isinstance(version, OSError):  # Dask replaces a lost worker.
            found = version if isinstance(version, str) else "none"
            raise ValueError(f"the worker {worker} needs mcenv {metadata.version('mcenv')} as here, but has {found}")


class Cluster:
    """Implements `Workers`. The scheduler runs a dead worker's tasks again elsewhere."""

    def __init__(self, client: Any, packed: bytes) -> None:
        self._client = client
        self.size = max(len(client.nthreads()), 1)
        # As a task and not by `scatter`, so that the scheduler can hand it out again after its workers have died.
        self._packed = client.submit(bytes, packed, pure=False)

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        return self._client.submit(run_packed, self._packed, function, *arguments, pure=False)

    def first_done(self, tickets: Collection[Any]) -> tuple[Any, Any]:
        import distributed

        staffed = time.monotonic()
        while True:
            try:
                for ticket in tickets:
                    if ticket.done():
                        return ticket, ticket.result(timeout=_NO_WORKER_SECONDS)
                with self._client.as_current():
                    distributed.wait(list(tickets), _CONNECT_SECONDS, "FIRST_COMPLETED")
            except TimeoutError:
                if workers := len(self._client.nthreads()):
                    self.size, staffed = workers, time.monotonic()
                elif time.monotonic() - staffed > _NO_WORKER_SECONDS:
                    raise ConnectionError(f"the Dask cluster has had no worker for {_NO_WORKER_SECONDS} s") from None
            except (CancelledError, distributed.KilledWorker) as error:
                raise ConnectionError(f"the Dask cluster lost a task for good: {error}") from None
