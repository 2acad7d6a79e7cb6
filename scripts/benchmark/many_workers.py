"""The speed-up on more workers than there are, by a rehearsal of a long solve."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor

from dask_runs import CROWD, MESSAGE, costs_on, local_cluster
from families import wishart
from pages import table, target
from rehearsal import Costs, Rehearsal
from timing import agree, warm_up

import mesp_bnc

ORDER, WORKERS = 80, 128
CASE = wishart(ORDER, 3 * ORDER // 2), ORDER // 2


def page() -> list[str]:
    warm_up()
    with local_cluster(CROWD) as cluster:
        costs = costs_on(cluster)
    return [
        "The real coordinator hands out real tasks to a simulated cluster, whose workers are ready and as "
        "fast as this machine. Each task is run and timed, and its report is held back until a simulated "
        "clock says that it has ended. The coordinator's own time is measured too. Dask's costs come from "
        f"echoing {len(MESSAGE) // 1000} kB through {CROWD} local workers: each task adds "
        f"{1000 * costs.handling:.1f} ms to the coordinator, for the slower of client and scheduler, and "
        f"{1000 * costs.delay:.1f} ms to its worker. A slower network and checkpoints are not counted.",
        *_estimate(costs),
    ]


def _estimate(costs: Costs) -> list[str]:
    pool = Rehearsal(WORKERS, costs)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), warm_up) as other_core:
        solving = other_core.submit(mesp_bnc.solve, *CASE)
        rehearsed, one = pool.solve(*CASE), solving.result()
    if not agree(one, rehearsed):
        raise RuntimeError(f"the runs disagree: {one}, {rehearsed}")
    speed_up = one.seconds / pool.clock
    case = f"Wishart, n = {ORDER}, s = {ORDER // 2}, on {WORKERS} workers"
    measured = f"{speed_up:.0f} ({pool.clock:.1f} s against {one.seconds:,.0f} s on one core)"
    return [
        table([target(case, "100 times as fast, for a solve of an hour", measured, speed_up >= 100)]),
        f"The runs were made side by side, with {one.nodes:,} nodes on one core and {rehearsed.nodes:,} in "
        f"the rehearsal. Its {pool.tasks:,} tasks took {pool.in_tasks:,.0f} s in all, and "
        f"{pool.message_bytes / pool.tasks / 2000:.0f} kB each way on average. The coordinator worked alone "
        f"for {pool.alone:.1f} s, had every worker busy after {pool.all_busy_at:.1f} s, and then was busy "
        f"for {pool.coordinating:.1f} s itself. Against the time of its own tasks, which leaves out any luck "
        f"with subsets, the speed-up is {pool.in_tasks / pool.clock:.0f}.",
    ]
