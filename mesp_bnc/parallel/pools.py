"""Where tasks run: on local processes or on a Dask cluster, behind one small interface."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager
from typing import Any, TypeVar

from mesp_bnc.problem.errors import WorkerLostError

Item, Outcome = TypeVar("Item"), TypeVar("Outcome")

ATTEMPTS = 3


class Pool(ABC):
    is_started = False

    @abstractmethod
    def slots(self, shared: object) -> int:
        """How many tasks to keep in flight now; 0 until a worker is ready.

        Starts the workers if need be, and sends each of them ``shared`` once.
        """

    @abstractmethod
    def submit(self, function: Callable[[Any, Item], Outcome], item: Item) -> "Future[Outcome]":
        """Run ``function(shared, item)`` on a worker."""

    @abstractmethod
    def close(self) -> None:
        """Drop the tasks in flight, and end whatever this pool started."""


@contextmanager
def open_pool(workers: int, scheduler: Any) -> Iterator[Pool | None]:
    """None stands for this process alone."""
    pool: Pool | None = None
    if scheduler is not None:
        from mesp_bnc.parallel.cluster import ClusterPool

        pool = ClusterPool(scheduler)
    elif workers > 1:
        from mesp_bnc.parallel.processes import ProcessPool

        pool = ProcessPool(workers)
    try:
        yield pool
    finally:
        if pool is not None:
            pool.close()


def parallel_map(
    function: Callable[[Item], Outcome], items: Iterable[Item], workers: int = 1, scheduler: Any = None
) -> list[Outcome]:
    """``function`` of each item, in order. It and the items must be picklable, and it goes to each worker once."""
    waiting = [(position, item, 1) for position, item in enumerate(items)][::-1]
    outcomes: dict[int, Outcome] = {}
    running: dict[Future[Outcome], tuple[int, Item, int]] = {}
    with open_pool(min(workers, len(waiting)), scheduler) as pool:
        while waiting or running:
            slots = 0 if pool is None else pool.slots(function)
            while pool is not None and waiting and len(running) < slots:
                running[pool.submit(_apply, waiting[-1][1])] = waiting.pop()
            if not running:
                position, item, _ = waiting.pop()
                outcomes[position] = function(item)
                continue
            for future in wait(running, timeout=0.1, return_when=FIRST_COMPLETED).done:
                position, item, attempt = running.pop(future)
                if isinstance(future.exception(), WorkerLostError) and attempt < ATTEMPTS:
                    waiting.append((position, item, attempt + 1))
                else:
                    outcomes[position] = future.result()
    return [outcomes[position] for position in sorted(outcomes)]


def _apply(function: Callable[[Item], Outcome], item: Item) -> Outcome:
    return function(item)
