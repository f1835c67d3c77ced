"""Workers on a Dask cluster."""

import logging
import pickle
import pkgutil
import time
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import mcenv
from mcbench.execution.tasks import pack, run_packed

_CONNECT_SECONDS = 5
_NO_WORKER_SECONDS = 60
_COUNT_SECONDS = 0.5  # Between counts of the workers.


@contextmanager
def connect(address: str, shared: bytes) -> Iterator["Cluster"]:
    try:
        import distributed
    except ImportError:
        raise ValueError("--scheduler needs Dask: install mcenv with its extra [dask]") from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with _without_dask_logs():
        try:
            yield Cluster(client, address, shared)
        finally:
            with suppress(OSError, CancelledError):  # A client that has lost its scheduler may be closing already.
                client.close()


class Cluster:
    """Implements `Workers`. The scheduler runs a dead worker's tasks again elsewhere."""

    def __init__(self, client: Any, address: str, shared: bytes) -> None:
        self._client, self._address = client, address
        self.size, self._counted, self._staffed = 1, 0.0, time.monotonic()
        with self._noticing_loss():
            try:
                client.wait_for_workers(1, timeout=2 * _CONNECT_SECONDS)
            except TimeoutError:
                raise ValueError(f"the Dask scheduler at {address} has no workers") from None
            self._check_versions()
            self._count_workers()
            # As a task and not by `scatter`, so that the scheduler can hand it out again after its workers have died.
            self._shared = client.submit(bytes, shared, pure=False)

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        # Dask sees only bytes and `pickle.loads`, so a worker without our code fails the task and does not crash.
        # The callback leaves a gap in the pickle, which the shared bytes fill on the worker.
        task = pickle.dumps(_Task(pack((function, arguments))), protocol=5, buffer_callback=lambda gap: None)
        with self._noticing_loss():
            return self._client.submit(pickle.loads, task, buffers=[self._shared], pure=False)

    def first_done(self, tickets: Collection[Any]) -> tuple[Any, Any]:
        import distributed

        while True:
            with self._noticing_loss(), suppress(TimeoutError):
                self._count_workers()
                ticket = next((ticket for ticket in tickets if ticket.done()), None)
                if ticket is None:
                    with self._client.as_current():
                        distributed.wait(list(tickets), _COUNT_SECONDS, "FIRST_COMPLETED")
                elif ticket.status != "error":
                    return ticket, ticket.result(timeout=_NO_WORKER_SECONDS)
                else:
                    self._check_versions()  # A worker that joined late may be the cause.
                    error = ticket.exception()
                    break
            if time.monotonic() - self._staffed > _NO_WORKER_SECONDS:
                raise ConnectionError(f"the Dask cluster has had no worker for {_NO_WORKER_SECONDS} s")
        if isinstance(error, distributed.KilledWorker):
            raise ConnectionError(f"the Dask cluster lost a task for good: {error}")
        raise error

    def _count_workers(self) -> None:
        if (now := time.monotonic()) - self._counted > _COUNT_SECONDS:
            self._counted = now
            if workers := len(self._client.nthreads()):
                self.size, self._staffed = workers, now

    def _check_versions(self) -> None:
        for worker, found in self._client.run(pkgutil.resolve_name, "mcenv:__version__", on_error="return").items():
            if found != mcenv.__version__ and not isinstance(found, OSError):  # Dask replaces a lost worker.
                has = found if isinstance(found, str) else "an older one" if type(found) is AttributeError else "none"
                raise ValueError(f"the worker {worker} needs mcenv {mcenv.__version__} as here, but has {has}")

    @contextmanager
    def _noticing_loss(self) -> Iterator[None]:
        """Dask reports a lost scheduler in many ways, by what it was doing then."""
        try:
            yield
        except Exception as error:
            if isinstance(error, OSError | CancelledError) or self._client.status != "running":
                raise ConnectionError(f"lost the Dask scheduler at {self._address}") from None
            raise


@dataclass(frozen=True)
class _Task:
    """Unpickling it runs the call."""

    call: bytes

    def __reduce__(self) -> tuple[Any, ...]:
        return _run_as, (mcenv.__version__, pickle.PickleBuffer(b""), self.call)


def _run_as(version: str, shared: bytes, call: bytes) -> Any:
    """Every task checks the version, so that no result comes from a worker that has another, whenever it joined."""
    if version != mcenv.__version__:
        raise ValueError(f"a worker needs mcenv {version} as here, but has {mcenv.__version__}")
    return run_packed(shared, call)


@contextmanager
def _without_dask_logs() -> Iterator[None]:
    """The client logs tracebacks of the failures that we report in one message."""
    logger = logging.getLogger("distributed.client")
    level = logger.level
    logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        logger.setLevel(level)
