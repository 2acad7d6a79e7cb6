"""Workers and checkpoints against their targets, and an estimate for more workers than there are."""

import heapq
import pickle
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from unittest import mock

from pages import table, target

import mesp_bnc
from mesp_bnc.api.solve import run
from mesp_bnc.api.solve_results import Recorder
from mesp_bnc.inputs.building.problems import build_problems, load
from mesp_bnc.search.dispatch import Dispatcher, Loan
from mesp_bnc.search.run import Settings
from mesp_bnc.search.stored.checkpoint import Saver
from mesp_bnc.search.tasks import Report
from mesp_bnc.support.clock import now
from mesp_bnc.support.stop import Stop
from mesp_bnc.workers.coordinator import Coordinator
from mesp_bnc.workers.pools import Pool

CASE = ("data2000", 113)  # it should take 30 to 50 s on one core

SECONDS_IN_ALL = 300
ESTIMATED_FOR = (16, 128, 1024)

Target = tuple[str, str, str, bool]  # the arguments of pages.target


def page() -> list[str]:
    allowed, name = Stop(SECONDS_IN_ALL), f"{CASE[0]}, s = {CASE[1]}"
    data = load(CASE[0])
    mesp_bnc.solve(data, CASE[1], node_limit=100)  # pays for imports and compilation

    def solve(**options: Any) -> mesp_bnc.SolveResult:
        return mesp_bnc.solve(data, CASE[1], time_limit=allowed.remaining, **options)

    one, saving = _with_checkpoints(solve)
    alone = one.seconds - saving
    (two, in_tasks), dask = _with_two_workers(solve), _on_dask(solve)
    targets = [
        (
            f"{name}: one core",
            "30 s or more",
            f"{alone:.1f} s, {one.nodes:,} nodes",
            _agree(one) and alone >= 30,
        ),
        (
            f"{name}: two workers",
            "at least 1.8 times as fast",
            f"{alone / two.seconds:.2f} ({two.seconds:.1f} s); the workers were busy "
            f"{in_tasks / two.seconds / 2:.0%} of the time, and their tasks took {in_tasks:.1f} s in all",
            _agree(one, two) and alone >= 1.8 * two.seconds,
        ),
        (
            f"{name}: nodes with two workers",
            "at most 15% more",
            f"{two.nodes / one.nodes - 1:+.1%}",
            _agree(one, two) and two.nodes <= 1.15 * one.nodes,
        ),
        (
            f"{name}: two Dask workers",
            "within 15% of local processes",
            f"{dask.seconds / two.seconds - 1:+.1%} ({dask.seconds:.1f} s)",
            _agree(two, dask) and dask.seconds <= 1.15 * two.seconds,
        ),
        (f"{name}: time spent on checkpoints", "under 3%", f"{saving / alone:.2%}", saving < 0.03 * alone),
        _estimate(name, data, alone, allowed.remaining),
    ]
    return [table([target(*row) for row in targets])]


def _agree(*results: mesp_bnc.SolveResult) -> bool:
    """Each run proved the same optimum."""
    values = [result.value for result in results if result.status == "optimal" and result.value is not None]
    return len(values) == len(results) and max(values) - min(values) <= 1e-6


def _with_checkpoints(solve: Callable[..., mesp_bnc.SolveResult]) -> tuple[mesp_bnc.SolveResult, float]:
    """The saves are timed themselves: two runs differ by more than they cost."""
    seconds, save = [], Saver.save

    def timed(*arguments: Any) -> None:
        started = time.monotonic()
        save(*arguments)
        seconds.append(time.monotonic() - started)

    with tempfile.TemporaryDirectory() as folder, mock.patch.object(Saver, "save", timed):
        return solve(checkpoint=Path(folder, "saved")), sum(seconds)


def _with_two_workers(solve: Callable[..., mesp_bnc.SolveResult]) -> tuple[mesp_bnc.SolveResult, float]:
    """The seconds in tasks tell idle workers from cores that slow each other down."""
    seconds, settle = [], Dispatcher.settle

    def noted(search: Dispatcher, loan: Loan, report: Report) -> None:
        seconds.append(report.seconds)
        settle(search, loan, report)

    with mock.patch.object(Dispatcher, "settle", noted):
        return solve(workers=2), sum(seconds)


def _on_dask(solve: Callable[..., mesp_bnc.SolveResult]) -> mesp_bnc.SolveResult:
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    ) as cluster:
        return solve(scheduler=cluster.scheduler_address)


@dataclass(frozen=True)
class Step:
    """A task of the recorded run."""

    seconds: float
    after: set[int]  # the steps that made its regions, or its sweep


class Rehearsal(Pool):
    """Poses as many workers, so that the search is cut up as for them, and times each task here."""

    def __init__(self) -> None:
        self.steps: list[Step] = []
        self.makers: dict[tuple[Any, int], int] = {}
        self.called_at: float | None = None

    def slots(self, shared: object) -> int:
        self.shared, self.called_at = shared, self.called_at or now()
        return max(ESTIMATED_FOR)

    def submit(self, function: Callable[[Any, Any], Any], item: Any) -> Future[Any]:
        call, started = pickle.dumps(item), time.monotonic()
        report = function(self.shared, pickle.loads(call))
        reply, seconds = pickle.dumps(report), time.monotonic() - started
        given = [region.path for region in item.regions] or [0]
        made = [region.path for region in report.regions] if item.regions else [0]
        after = {self.makers[item.part, path] for path in given if (item.part, path) in self.makers}
        self.makers |= {(item.part, path): len(self.steps) for path in made}
        self.steps.append(Step(seconds, after))
        future: Future[Any] = Future()
        future.set_result(pickle.loads(reply))
        return future

    def close(self) -> None:
        pass


def _estimate(name: str, data: Any, alone: float, seconds: float) -> Target:
    case = f"{name}: estimated speed-up on {', '.join(f'{count:,}' for count in ESTIMATED_FOR)} workers"
    (problem,) = build_problems(data, CASE[1])
    pool, stop = Rehearsal(), Stop(seconds)
    result = run(problem, "auto", Coordinator(Settings(), pool), Recorder(problem, stop))
    if result.status != "optimal" or pool.called_at is None:
        return case, "an estimate", "none: the recorded run was too long or too short", False
    start = pool.called_at - stop.started
    coordinating = result.seconds - start - sum(step.seconds for step in pool.steps)
    speed_ups = [alone / (start + _replay(pool.steps, count, coordinating)) for count in ESTIMATED_FOR]
    chain = _replay(pool.steps, len(pool.steps), 0.0)
    measured = (
        f"{', '.join(f'{speed_up:.1f}' for speed_up in speed_ups)}, replayed from {len(pool.steps):,} tasks; "
        f"limited by {start:.1f} s before the workers are called on, {chain:.1f} s in the longest chain of "
        f"tasks and {coordinating:.1f} s in the coordinator"
    )
    return case, "an estimate", measured, True


def _replay(steps: list[Step], workers: int, coordinating: float) -> float:
    """The time to do the steps in their order, on workers that are ready and a network that costs nothing."""
    free_at, handed_out = [0.0] * workers, 0.0
    ends: list[float] = []
    for step in steps:
        handed_out += coordinating / len(steps)
        start = max(heapq.heappop(free_at), handed_out, *(ends[before] for before in step.after))
        ends.append(start + step.seconds)
        heapq.heappush(free_at, ends[-1])
    return max(ends)
