"""How well a rehearsal foretells a real run on Dask, with two workers and with many more than cores."""

import os
from typing import Any
from unittest import mock

import dask
from dask_runs import CROWD, costs_on, local_cluster
from families import wishart
from pages import Row, table
from rehearsal import Costs, Rehearsal
from timing import warm_up

import mesp_bnc
from mesp_bnc.workers.dask_pool import ClusterPool

ORDER = 64
CASE = wishart(ORDER, 3 * ORDER // 2), ORDER // 2

# Or the crowd's watching of itself would take up most of two cores.
UNWATCHED = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.admin.system-monitor.gil.enabled": False,
}


def page() -> list[str]:
    warm_up()
    with dask.config.set(UNWATCHED), local_cluster(CROWD) as cluster:
        costs, crowded = costs_on(cluster), _on_dask(cluster)
    with local_cluster(2) as cluster:
        paired = _on_dask(cluster)
    return [
        f"Wishart, n = {ORDER}, s = {ORDER // 2}. The workers share {os.cpu_count()} cores, in the "
        "[rehearsal](many-workers.md) too. The real ones also share them with Dask and the coordinator; the "
        f"{CROWD} have Dask's monitors off.",
        table([*_beside_rehearsal(2, paired, costs), *_beside_rehearsal(CROWD, crowded, costs)]),
    ]


def _on_dask(cluster: Any) -> Row:
    mesp_bnc.solve(*CASE, scheduler=cluster.scheduler_address, time_limit=20)  # loads compiled code
    with mock.patch.object(ClusterPool, "submit", autospec=True, side_effect=ClusterPool.submit) as submit:
        result = mesp_bnc.solve(*CASE, scheduler=cluster.scheduler_address)
    return _cells(result, result.seconds, submit.call_count)


def _beside_rehearsal(workers: int, real: Row, costs: Costs) -> list[Row]:
    pool = Rehearsal(workers, costs, os.cpu_count() or 1)
    rehearsed = _cells(pool.solve(*CASE), pool.clock, pool.tasks)
    return [
        {"workers": workers, "run": "on Dask", **real},
        {"workers": workers, "run": "rehearsed", **rehearsed},
    ]


def _cells(result: mesp_bnc.SolveResult, seconds: float, tasks: int) -> Row:
    return {
        "value": f"{result.value:.6f}",
        "seconds": f"{seconds:.1f}",
        "nodes": result.nodes,
        "tasks": tasks,
    }
