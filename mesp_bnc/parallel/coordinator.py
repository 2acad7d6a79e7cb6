"""Keeps the workers busy, and does the tasks itself while there are none."""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait

from mesp_bnc.parallel.dispatch import SHORT_WORK, Dispatcher, Loan
from mesp_bnc.parallel.pools import POLL_SECONDS, Pool
from mesp_bnc.problem.stop import Stop
from mesp_bnc.search.tasks import Job, Report, run_task

# Workers are called on once this much work shows that the case is not a quick one.
WORK_BEFORE_WORKERS = 7e5

# Tasks watch the time limit themselves. Their last reports are awaited for this long after it.
GRACE_SECONDS = 0.5


class Coordinator:
    def __init__(self, job: Job, pool: Pool | None, on_report: Callable[[Report], None]) -> None:
        self.job, self.pool, self.on_report = job, pool, on_report
        self.work = 0.0
        self.running: dict[Future[Report], tuple[Dispatcher, Loan]] = {}

    def run(
        self,
        search: Dispatcher,
        stop: Stop,
        tick: Callable[[], None],
        later: Callable[[], Iterable[Dispatcher]],
    ) -> None:
        """Search until it is over or a limit is reached. ``tick`` is called after each task or wait.

        Workers for which ``search`` has nothing to do make a start on the searches that come ``later``.
        """
        try:
            while not (search.outcome(exact=False).is_over or search.is_spent or stop.reached()):
                if search.error is not None:
                    raise search.error
                self._step(search, stop, later)
                tick()
            given_up = time.monotonic() + GRACE_SECONDS
            while search.loans and not (search.outcome().is_over or stop.interrupted):
                if time.monotonic() >= given_up:
                    break
                self._collect(POLL_SECONDS)
        finally:
            for loan in [*search.loans.values()]:
                search.take_back(loan)

    def _step(self, search: Dispatcher, stop: Stop, later: Callable[[], Iterable[Dispatcher]]) -> None:
        if self.pool is None or self.work < WORK_BEFORE_WORKERS:
            self._work_alone(search, stop)
        elif slots := self.pool.slots(self.job):
            self._hand_out(search, stop, slots, iter(later()))
            self._collect(POLL_SECONDS)
        elif (search.failures or self.running) and self.pool.expects_workers():
            time.sleep(POLL_SECONDS)
            self._collect(0)
        else:
            self._work_alone(search, stop)

    def _work_alone(self, search: Dispatcher, stop: Stop) -> None:
        most_work = math.inf if self.pool is None else 2 * SHORT_WORK  # to notice soon that a worker is ready
        if (loan := search.lend(stop.remaining, 1, 1, most_work)) is not None:
            self._settle(search, loan, run_task(self.job, loan.task, stop))
        self._collect(POLL_SECONDS if loan is None else 0)

    def _hand_out(self, search: Dispatcher, stop: Stop, slots: int, later: Iterator[Dispatcher]) -> None:
        assert self.pool is not None
        lender: Dispatcher | None = search
        back_by = time.monotonic() + POLL_SECONDS
        while lender is not None and (idle := slots - len(self.running)) > 0:
            seconds = stop.remaining if lender is search else stop.deadline - stop.started
            if (loan := lender.lend(seconds, slots, idle)) is None:
                lender = next(later, None)
            elif not lender.frontier.is_small(loan.task.part):
                self.running[self.pool.submit(run_task, loan.task)] = lender, loan
            else:
                self._settle(lender, loan, run_task(self.job, loan.task, stop))
                if time.monotonic() >= back_by or stop.reached():
                    return

    def _collect(self, timeout: float) -> None:
        if not self.running:
            return
        for future in wait(self.running, timeout, FIRST_COMPLETED).done:
            search, loan = self.running.pop(future)
            if loan.number not in search.loans:  # that search has ended
                continue
            try:
                report = future.result()
            except Exception as error:
                search.take_back(loan, error)
            else:
                self._settle(search, loan, report)

    def _settle(self, search: Dispatcher, loan: Loan, report: Report) -> None:
        search.settle(loan, report)
        self.work += report.work
        self.on_report(report)
