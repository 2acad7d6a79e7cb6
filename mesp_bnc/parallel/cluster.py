"""Workers on a Dask cluster."""

import contextlib
import time
import uuid
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from threadpoolctl import threadpool_limits

from mesp_bnc.parallel.pools import Item, Outcome, Pool
from mesp_bnc.problem.errors import InputError, WorkerLostError
from mesp_bnc.problem.extras import require

CONNECT_SECONDS, HEADCOUNT_SECONDS = 10, 0.5

_shared_on_this_worker: dict[str, object] = {}


class ClusterPool(Pool):
    is_started = True  # the workers are there already

    def __init__(self, scheduler: Any) -> None:
        self.distributed = require("distributed", "dask")
        self.owns_client = not isinstance(scheduler, self.distributed.Client)
        self.client = self._connect(scheduler) if self.owns_client else scheduler
        self.shared: object = None
        self.name = f"mesp-bnc-{uuid.uuid4().hex}"
        self.key = ""
        self.in_flight: set[Any] = set()
        self.workers, self.counted_at = 0, -HEADCOUNT_SECONDS

    def _connect(self, address: Any) -> Any:
        if not isinstance(address, str):
            raise InputError(f"scheduler must be an address or a distributed.Client, not {address!r}")
        try:
            return self.distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"no Dask scheduler answers at {address}: {error}") from None

    def slots(self, shared: object) -> int:
        try:
            if shared is not self.shared:
                # A plugin reaches each worker once, those that join later too.
                self.shared, self.key = shared, uuid.uuid4().hex
                self.client.register_plugin(_carrier(self.distributed, self.key, shared), name=self.name)
            if time.monotonic() >= self.counted_at + HEADCOUNT_SECONDS:
                self.workers, self.counted_at = len(self.client.nthreads()), time.monotonic()
        except (OSError, self.distributed.client.ClosedClientError) as error:
            raise WorkerLostError(f"the Dask scheduler is gone: {error}") from None
        return self.workers

    def submit(self, function: Callable[[Any, Item], Outcome], item: Item) -> "Future[Outcome]":
        future: Future[Outcome] = Future()

        def settle(remote: Any) -> None:
            self.in_flight.discard(remote)
            try:
                future.set_result(remote.result())
            except (self.distributed.KilledWorker, self.distributed.CancelledError, OSError) as error:
                future.set_exception(WorkerLostError(f"a Dask task was lost: {error}"))
            except Exception as error:
                future.set_exception(error)

        remote = self.client.submit(_call, _Call(self.key, function, item), pure=False)
        self.in_flight.add(remote)
        remote.add_done_callback(settle)
        return future

    def close(self) -> None:
        with contextlib.suppress(Exception):  # the scheduler may be gone
            self.client.cancel(list(self.in_flight))
            if self.key:
                self.client.unregister_worker_plugin(self.name)
        if self.owns_client:
            self.client.close()


class _Call:
    """Opaque to Dask, which would otherwise walk through every list and dataclass in it."""

    def __init__(self, key: str, function: Callable[[Any, Any], Any], item: Any) -> None:
        self.key, self.function, self.item = key, function, item


def _call(call: _Call) -> Any:
    with threadpool_limits(1, "blas"):
        return call.function(_shared_on_this_worker[call.key], call.item)


def _keep(key: str, shared: object) -> None:
    if shared is None:
        _shared_on_this_worker.pop(key, None)
    else:
        _shared_on_this_worker[key] = shared


def _carrier(distributed: Any, key: str, shared: object) -> Any:
    class Carrier(distributed.WorkerPlugin):  # type: ignore[misc]
        def setup(self, worker: Any) -> None:
            _keep(key, shared)

        def teardown(self, worker: Any) -> None:
            _keep(key, None)

    return Carrier()
