"""Keeps the workers busy, and does the tasks itself while there are none."""

import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Future

import numpy as np

from mesp_bnc.certificate.writer import Mark
from mesp_bnc.problem.problem import Problem
from mesp_bnc.search.dispatch import SHORT_WORK, Dispatcher, Loan
from mesp_bnc.search.run import Searcher, Settings
from mesp_bnc.search.tasks import Report, run_task
from mesp_bnc.support.stop import Stop
from mesp_bnc.workers.pools import POLL_SECONDS, Pool

# Workers are called on once this much work shows that the case is not a quick one.
WORK_BEFORE_WORKERS = 7e5

# Tasks watch the time limit themselves. Their last reports are awaited for this long after it.
GRACE_SECONDS = 0.5

# Idle workers start on up to this many of the sizes to come.
MOST_AHEAD = 64


class Coordinator(Searcher):
    """If it is told the ``problems`` that it will be asked for, idle workers start on those to come."""

    def __init__(self, settings: Settings, pool: Pool, problems: Sequence[Problem] = ()) -> None:
        super().__init__(settings)
        self.pool = pool
        self.running: dict[Future[Report], tuple[Dispatcher, Loan]] = {}
        self.to_come = {problem.size: problem for problem in problems}
        self.begun: dict[int, Dispatcher] = {}

    def _open(self, problem: Problem) -> tuple[Dispatcher, Mark | None]:
        self.to_come.pop(problem.size, None)
        return (self.begun.pop(problem.size), None) if problem.size in self.begun else super()._open(problem)

    def _wind_down(self, search: Dispatcher, stop: Stop) -> None:
        given_up = time.monotonic() + GRACE_SECONDS
        while search.loans and not (search.outcome().is_over or stop.interrupted):
            if time.monotonic() >= given_up:
                break
            self._collect(POLL_SECONDS)

    def _step(self, search: Dispatcher, stop: Stop) -> None:
        if search.error is not None:
            raise search.error
        if self.work < WORK_BEFORE_WORKERS:
            self._work_alone(search, stop)
        elif slots := self.pool.slots(self.job):
            self._hand_out(search, stop, slots, self._later(search, stop))
            self._collect(POLL_SECONDS)
        elif (search.failures or self.running) and self.pool.expects_workers():
            time.sleep(POLL_SECONDS)
            self._collect(0)
        else:
            self._work_alone(search, stop)

    def _work_alone(self, search: Dispatcher, stop: Stop) -> None:
        most_work = 2 * SHORT_WORK  # to notice soon that a worker is ready
        if (loan := search.lend(stop.remaining, 1, 1, most_work)) is not None:
            self._settle(search, loan, run_task(self.job, loan.task, stop))
        self._collect(POLL_SECONDS if loan is None else 0)

    def _hand_out(self, search: Dispatcher, stop: Stop, slots: int, later: Iterator[Dispatcher]) -> None:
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
        for future in self.pool.finished(self.running, timeout):
            search, loan = self.running.pop(future)
            if loan.number not in search.loans:  # that search has ended
                continue
            try:
                report = future.result()
            except Exception as error:
                search.take_back(loan, error)
            else:
                self._settle(search, loan, report)

    def _later(self, before: Dispatcher, stop: Stop) -> Iterator[Dispatcher]:
        for size, problem in list(self.to_come.items())[:MOST_AHEAD]:
            if size not in self.begun:
                if stop.reached():
                    return
                self.begun[size], _ = super()._open(problem)
                found = before.outcome(exact=False).found
                start = np.array(found[0][1], dtype=np.intp) if found else None
                self._seed(self.begun[size], problem, stop, start)
            yield (before := self.begun[size])
