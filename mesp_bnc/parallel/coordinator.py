"""Hands out tasks, and keeps the queue, the incumbents and the global bound. One worker or many, it is the same loop."""

import math
from collections import Counter
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, field, replace

from mesp_bnc.parallel.frontier import Frontier, Part
from mesp_bnc.parallel.pools import ATTEMPTS, Pool
from mesp_bnc.problem.errors import WorkerLostError
from mesp_bnc.problem.stop import Stop
from mesp_bnc.search.blocks import PartKey
from mesp_bnc.search.race import sweep_allowance
from mesp_bnc.search.tasks import Job, Report, Task, run_task

# Workers are started once this much work shows that the case is not a quick one.
WORK_BEFORE_WORKERS = 7e5

LARGEST_BATCH = 256

# Past this, the search finishes its smallest regions depth first, and the queue stops growing.
QUEUE_BYTES = 200e6


@dataclass
class Coordinator:
    job: Job
    frontier: Frontier
    stop: Stop
    seed: int
    node_limit: float
    pool: Pool | None
    after_task: Callable[[Report | None], None]  # also called, with None, while waiting
    work: float = 0.0
    is_mid_round: bool = False  # more parts get a task before the global bound is worth working out
    running: dict["Future[Report]", tuple[int, Task]] = field(default_factory=dict)
    failures: Counter[tuple[PartKey, int]] = field(default_factory=Counter)

    def run(self) -> bool:
        """Search until it is over, or a limit is reached; True if it is over."""
        try:
            while keys := self.frontier.unfinished():
                if self.stop.reached() or (self._nodes_left() <= 0 and not self.running):
                    return False
                self._hand_out(keys)
                self._collect()
            return True
        finally:
            for number, task in self.running.values():
                self._take_back(number, task)
            self.running.clear()

    def _hand_out(self, keys: list[PartKey]) -> None:
        """Keep the workers busy; while there are none, do a task for each part here."""
        slots = 0
        if self.pool is not None and (self.work >= WORK_BEFORE_WORKERS or self.pool.is_started):
            slots = self.pool.slots(self.job)
        for key in keys:
            self.is_mid_round = key != keys[-1]
            if slots == 0 and not self.running:
                if not self.stop.reached() and (task := self._next_task(key, 1)) is not None:
                    number = self._lend(task)
                    self._absorb(number, task, run_task(self.job, task, self.stop))
                continue
            while (
                self.pool and len(self.running) < slots and (task := self._next_task(key, slots)) is not None
            ):
                self.running[self.pool.submit(run_task, task)] = self._lend(task), task

    def _collect(self) -> None:
        if not self.running:
            return
        done, _ = wait(self.running, timeout=0.1, return_when=FIRST_COMPLETED)
        for future in done:
            number, task = self.running.pop(future)
            try:
                report = future.result()
            except Exception as error:
                self._take_back(number, task)
                self._count_failure(task, error)
            else:
                self._absorb(number, task, report)
        if not done:
            self.after_task(None)

    def _count_failure(self, task: Task, error: Exception) -> None:
        """A lost worker may be bad luck, and is forgiven more often than an error in the task."""
        names = [(task.part, region.path) for region in task.regions] or [(task.part, 0)]
        self.failures.update(names)
        if max(self.failures[name] for name in names) >= ATTEMPTS * (1 + isinstance(error, WorkerLostError)):
            raise error

    def _next_task(self, key: PartKey, slots: int) -> Task | None:
        part, nodes = self.frontier.part(key), self._nodes_left()
        if nodes <= 0:
            return None
        # Short tasks at first spread the work, and the news of better subsets, quickly.
        work = min(self.job.tuning.task_work, max(1e5, part.tree_work / slots))
        if self.pool is not None and slots == 1:
            work = min(work, 2e5)  # to notice soon that the workers are ready
        seed = hash((self.seed, self.frontier.tasks)) % 2**32
        share = math.ceil(nodes / slots) if nodes < math.inf else nodes
        task = Task(key, [], part.incumbents, seed, work, share, self.stop.remaining)
        if sweep_work := self._sweep_turn(part):
            return replace(task, work=min(work, sweep_work), nodes=0, sweep=part.sweep)
        if not part.queue or not -part.queue[0][0] > part.incumbents.target:
            return None
        dive = part.queued_bytes > QUEUE_BYTES
        idle = max(slots - len(self.running), 1)
        count = LARGEST_BATCH if slots == 1 else min(LARGEST_BATCH, math.ceil(len(part.queue) / (idle + 1)))
        regions = part.pop(count, deepest=dive)
        return replace(
            task,
            regions=regions,
            dive=dive,
            incumbents=replace(part.incumbents, found=[*part.incumbents.found]),
        )

    def _sweep_turn(self, part: Part) -> float:
        """The work that the part's sweep may do now."""
        is_running = any(not regions for regions in part.lent.values())
        if is_running or not (self.job.tuning.sweeps and part.may_sweep):
            return 0.0
        return sweep_allowance(part.sweep, part.tree_work)

    def _nodes_left(self) -> float:
        if self.node_limit == math.inf:
            return math.inf
        return self.node_limit - self.frontier.nodes - sum(task.nodes for _, task in self.running.values())

    def _lend(self, task: Task) -> int:
        self.frontier.tasks += 1
        self.frontier.part(task.part).lent[self.frontier.tasks] = task.regions
        return self.frontier.tasks

    def _take_back(self, number: int, task: Task) -> None:
        part = self.frontier.part(task.part)
        part.push(part.lent.pop(number))

    def _absorb(self, number: int, task: Task, report: Report) -> None:
        part = self.frontier.part(task.part)
        del part.lent[number]
        part.absorb(report)
        if task.regions:
            part.tree_work += report.work
        else:
            part.sweep, part.may_sweep = report.sweep, report.sweep is not None and not report.sweep.done
        self.frontier.nodes += report.nodes
        self.work += report.work
        self.after_task(report)
