"""The speed-up on more workers than there are: a rehearsal, checked against real runs on Dask."""

import multiprocessing
import operator
import os
import statistics
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from typing import Any
from unittest import mock

from families import wishart
from pages import Row, table, target
from rehearsal import Costs, Rehearsal
from timing import warm_up
from workers import local_cluster

import mesp_bnc
from mesp_bnc.workers.dask_pool import ClusterPool

SHORT, LONG = 64, 80  # orders of Wishart matrices, of which half is chosen
WORKERS, CROWD = 128, 32
MESSAGE = bytes(100_000)


def page() -> list[str]:
    warm_up()
    with local_cluster(CROWD) as cluster:
        costs = _costs(cluster)
        crowded = _on_dask(cluster)
    with local_cluster(2) as cluster:
        paired = _on_dask(cluster)
    checks = [*_beside_rehearsal(2, paired, costs), *_beside_rehearsal(CROWD, crowded, costs)]
    return [
        "The real coordinator hands out real tasks to a simulated cluster, whose workers are ready and as "
        "fast as this machine. Each task is run and timed, and its report is held back until a simulated "
        "clock says that it has ended. The coordinator's own time is measured too. Dask's costs come from "
        f"echoing {len(MESSAGE) // 1000} kB through {CROWD} local workers: each task adds "
        f"{1000 * costs.handling:.1f} ms to the coordinator, for the slower of client and scheduler, and "
        f"{1000 * costs.delay:.1f} ms to its worker. A slower network and checkpoints are not counted.",
        *_estimate(costs),
        "## The rehearsal beside real runs",
        f"Wishart, n = {SHORT}, s = {SHORT // 2}. The workers share {os.cpu_count()} cores, in the rehearsal "
        "too; the real ones also share them with Dask and the coordinator.",
        table(checks),
    ]


def _case(order: int) -> tuple[Any, int]:
    return wishart(order, 3 * order // 2), order // 2


def _costs(cluster: Any) -> Costs:
    with closing(ClusterPool(cluster.scheduler_address)) as pool:

        def echo(count: int) -> float:
            started = time.monotonic()
            pool.slots(b"")
            for future in [pool.submit(operator.add, MESSAGE) for _ in range(count)]:
                future.result()
            return time.monotonic() - started

        for _ in range(3):  # pays for the workers' imports
            echo(CROWD)
        rounds, in_all, in_scheduler = 50, -time.process_time(), -cluster.sync(_thread_time)
        for _ in range(rounds):
            echo(CROWD)
        in_all, in_scheduler = in_all + time.process_time(), in_scheduler + cluster.sync(_thread_time)
        handling = max(in_scheduler, in_all - in_scheduler) / (rounds * CROWD)
        return Costs(handling, statistics.median(echo(1) for _ in range(100)))


async def _thread_time() -> float:
    return time.thread_time()


def _on_dask(cluster: Any) -> Row:
    mesp_bnc.solve(*_case(SHORT), scheduler=cluster.scheduler_address, time_limit=20)  # loads compiled code
    with mock.patch.object(ClusterPool, "submit", autospec=True, side_effect=ClusterPool.submit) as submit:
        result = mesp_bnc.solve(*_case(SHORT), scheduler=cluster.scheduler_address)
    return _cells(result, result.seconds, submit.call_count)


def _beside_rehearsal(workers: int, real: Row, costs: Costs) -> list[Row]:
    pool = Rehearsal(workers, costs, os.cpu_count() or 1)
    rehearsed = _cells(pool.solve(*_case(SHORT)), pool.clock, pool.tasks)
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


def _estimate(costs: Costs) -> list[str]:
    pool = Rehearsal(WORKERS, costs)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), warm_up) as other_core:
        solving = other_core.submit(mesp_bnc.solve, *_case(LONG))
        rehearsed, one = pool.solve(*_case(LONG)), solving.result()
    if not (one.status == rehearsed.status == "optimal" and abs(one.value - rehearsed.value) <= 1e-6):
        raise RuntimeError(f"the runs disagree: {one}, {rehearsed}")
    speed_up = one.seconds / pool.clock
    case = f"Wishart, n = {LONG}, s = {LONG // 2}, on {WORKERS} workers"
    measured = f"{speed_up:.0f} ({pool.clock:.1f} s against {one.seconds:,.0f} s on one core)"
    return [
        table([target(case, "100 times as fast, for a solve of an hour", measured, speed_up >= 100)]),
        f"The runs were made side by side, with {one.nodes:,} nodes on one core and {rehearsed.nodes:,} in "
        f"the rehearsal. Its {pool.tasks:,} tasks took {pool.in_tasks:,.0f} s in all, and "
        f"{pool.message_bytes / pool.tasks / 2000:.0f} kB each way on average. The coordinator worked alone "
        f"for {pool.alone:.1f} s, had every worker busy after {pool.all_busy_at:.1f} s, and then was busy "
        f"for {pool.coordinating:.1f} s itself.",
    ]
