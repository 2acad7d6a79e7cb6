"""The search loop: take the best open regions, search them for a while, take in the report, save."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from mesp_bnc.certificate.writer import Mark
from mesp_bnc.heuristics.incumbents import first_subset
from mesp_bnc.problem.problem import Problem
from mesp_bnc.problem.tolerances import DEFAULT_GAP
from mesp_bnc.search.blocks import Split, split_into_blocks, unsplit
from mesp_bnc.search.dispatch import Dispatcher, Loan
from mesp_bnc.search.frontier import Frontier
from mesp_bnc.search.incumbents import Incumbents
from mesp_bnc.search.near_twins import with_exact_twins
from mesp_bnc.search.outcome import Outcome
from mesp_bnc.search.stored import checkpoint
from mesp_bnc.search.stored.files import Files
from mesp_bnc.search.tasks import Job, Report, run_task
from mesp_bnc.search.tuning import Tuning
from mesp_bnc.support.arrays import Indices
from mesp_bnc.support.errors import InputError
from mesp_bnc.support.stop import Stop


@dataclass(frozen=True)
class Settings:
    gap: float = DEFAULT_GAP
    count: int = 1  # of best subsets
    seed: int = 0
    node_limit: float = math.inf
    checkpoint: Path | None = None
    certificate: Path | None = None
    tuning: Tuning = field(default_factory=Tuning)


class Searcher:
    """Searches one size after another of the same problem, in this process."""

    job: Job  # from the first search on

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.split: Split | None = None
        self.stands_in = False  # whether the split's matrix is one with exact twins
        self.work = 0.0
        self.on_report: Callable[[Report], None] = lambda report: None

    def search(
        self, problem: Problem, stop: Stop, watch: Callable[[Outcome], None], start: Indices | None = None
    ) -> Outcome:
        search, mark = self._open(problem)
        if not search.outcome().is_over:
            self._seed(search, problem, stop, start)
        with Files(search, self.settings.checkpoint, self.settings.certificate, mark) as files:
            try:
                while not (search.outcome(exact=False).is_over or search.is_spent or stop.reached()):
                    self._step(search, stop)
                    files.save_if_due()
                    watch(search.outcome(exact=False))
                self._wind_down(search, stop)
            finally:
                for loan in [*search.loans.values()]:
                    search.take_back(loan)
        return (
            self._on_true_matrix(search.outcome(), problem, stop, watch)
            if self.stands_in
            else search.outcome()
        )

    def _step(self, search: Dispatcher, stop: Stop) -> None:
        if (loan := search.lend(stop.remaining, slots=1, idle=1)) is not None:
            self._settle(search, loan, run_task(self.job, loan.task, stop))

    def _wind_down(self, search: Dispatcher, stop: Stop) -> None:
        """Await the tasks that are still out. There are none unless others run them."""

    def _settle(self, search: Dispatcher, loan: Loan, report: Report) -> None:
        search.settle(loan, report)
        self.work += report.work
        self.on_report(report)

    def _open(self, problem: Problem) -> tuple[Dispatcher, Mark | None]:
        settings = self.settings
        frontier, mark = self._saved(problem) or (self._fresh(problem), None)
        if self.split is None:
            self._share(frontier.split)
        return Dispatcher(frontier, settings.tuning, settings.seed, settings.node_limit), mark

    def _share(self, split: Split) -> None:
        self.split, self.job = split, Job(split, self.settings.tuning, self.settings.certificate is not None)

    def _saved(self, problem: Problem) -> tuple[Frontier, Mark | None] | None:
        settings = self.settings
        if settings.checkpoint is None or not settings.checkpoint.exists():
            return None
        frontier, mark = checkpoint.load(settings.checkpoint, problem, settings.count, settings.gap)
        if settings.certificate is not None and mark is None:
            raise InputError(
                f"the checkpoint {settings.checkpoint} was saved without a certificate, "
                "so none can be written for its search"
            )
        return frontier, mark

    def _fresh(self, problem: Problem) -> Frontier:
        settings = self.settings
        is_plain = settings.count == 1 and settings.checkpoint is None and settings.certificate is None
        if self.split is None and is_plain and settings.tuning.twins:
            stand_in = with_exact_twins(problem, settings.gap / 10)
            problem, self.stands_in = stand_in or problem, stand_in is not None
        # Rows tie the blocks together, and the K best are not made of each block's best.
        may_split = problem.criterion.adds_over_blocks and problem.rows is None and settings.count == 1
        may_split &= settings.tuning.blocks
        split = self.split or (split_into_blocks(problem) if may_split else unsplit(problem))
        return Frontier(split, problem.size, settings.count, settings.gap / (2 if self.stands_in else 1))

    def _on_true_matrix(
        self, outcome: Outcome, problem: Problem, stop: Stop, watch: Callable[[Outcome], None]
    ) -> Outcome:
        """The stand-in's bound holds. If its best subset falls short of that, search the true matrix."""
        if not outcome.found:
            return outcome
        subset, true = (
            np.array(outcome.found[0][1]),
            Incumbents(1, self.settings.gap, problem.criterion.relative),
        )
        true.offer(problem, subset)
        if outcome.bound <= true.target or not outcome.is_over:
            return replace(outcome, found=true.found)
        nodes_left = self.settings.node_limit - outcome.nodes
        searcher = Searcher(replace(self.settings, node_limit=nodes_left))
        searcher._share(unsplit(problem))
        again = searcher.search(problem, stop, watch, subset)
        return replace(again, bound=min(again.bound, outcome.bound), nodes=outcome.nodes + again.nodes)

    def _seed(self, search: Dispatcher, problem: Problem, stop: Stop, start: Indices | None) -> None:
        if self.settings.tuning.heuristics and (subset := first_subset(problem, stop, start)) is not None:
            search.offer(subset)
