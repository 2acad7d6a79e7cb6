"""The pool that a user's options ask for."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from mesp_bnc.workers.pools import Pool


@contextmanager
def open_pool(workers: int, scheduler: Any) -> Iterator[Pool | None]:
    """None stands for this process alone."""
    pool: Pool | None = None
    if scheduler is not None:
        from mesp_bnc.workers.dask_pool import ClusterPool

        pool = ClusterPool(scheduler)
    elif workers > 1:
        from mesp_bnc.workers.processes import ProcessPool

        pool = ProcessPool(workers)
    try:
        yield pool
    finally:
        if pool is not None:
            pool.close()
