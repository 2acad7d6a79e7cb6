"""One search from start to end: resume or begin, coordinate, save, certify."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from mesp_bnc.certificate.writer import Mark
from mesp_bnc.heuristics.incumbents import first_subset
from mesp_bnc.parallel import checkpoint
from mesp_bnc.parallel.coordinator import Coordinator
from mesp_bnc.parallel.dispatch import Dispatcher
from mesp_bnc.parallel.files import Files
from mesp_bnc.parallel.frontier import Frontier
from mesp_bnc.parallel.pools import Pool
from mesp_bnc.problem.arrays import Indices
from mesp_bnc.problem.errors import InputError
from mesp_bnc.problem.problem import Problem
from mesp_bnc.problem.stop import Stop
from mesp_bnc.problem.tolerances import DEFAULT_GAP
from mesp_bnc.search.blocks import split_into_blocks, unsplit
from mesp_bnc.search.outcome import Outcome
from mesp_bnc.search.tasks import Job, Report
from mesp_bnc.search.tuning import Tuning

# Idle workers start on up to this many of the sizes to come.
MOST_AHEAD = 64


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
    """Searches one size after another of the same problem, with the same workers.

    If it is told the ``problems`` that it will be asked for, idle workers make a start on those to come.
    """

    def __init__(
        self, settings: Settings, pool: Pool | None = None, problems: Sequence[Problem] = ()
    ) -> None:
        self.settings, self.pool = settings, pool
        self.coordinator: Coordinator | None = None
        self.to_come = {problem.size: problem for problem in problems}
        self.begun: dict[int, Dispatcher] = {}
        self.on_report: Callable[[Report], None] = lambda report: None

    def search(
        self, problem: Problem, stop: Stop, watch: Callable[[Outcome], None], start: Indices | None = None
    ) -> Outcome:
        self.to_come.pop(problem.size, None)
        search, mark = (
            (self.begun.pop(problem.size), None) if problem.size in self.begun else self._open(problem)
        )
        if not search.outcome().is_over:
            self._seed(search, problem, stop, start)
        assert self.coordinator is not None
        with Files(search, self.settings.checkpoint, self.settings.certificate, mark) as files:

            def tick() -> None:
                files.save_if_due()
                watch(search.outcome(exact=False))

            self.coordinator.run(search, stop, tick, lambda: self._later(search, stop))
        return search.outcome()

    def _open(self, problem: Problem) -> tuple[Dispatcher, Mark | None]:
        settings = self.settings
        frontier, mark = self._saved(problem) or (self._fresh(problem), None)
        if self.coordinator is None:
            job = Job(frontier.split, settings.tuning, settings.certificate is not None)
            self.coordinator = Coordinator(job, self.pool, lambda report: self.on_report(report))
        return Dispatcher(frontier, settings.tuning, settings.seed, settings.node_limit), mark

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
        if self.coordinator is not None:
            split = self.coordinator.job.split
        elif settings.tuning.blocks and problem.rows is None and settings.count == 1:
            split = split_into_blocks(problem)
        else:  # rows tie the blocks together, and the K best are not made of each block's best
            split = unsplit(problem)
        return Frontier(split, problem.size, settings.count, settings.gap)

    def _seed(self, search: Dispatcher, problem: Problem, stop: Stop, start: Indices | None) -> None:
        if self.settings.tuning.heuristics and (subset := first_subset(problem, stop, start)) is not None:
            search.offer(subset)

    def _later(self, before: Dispatcher, stop: Stop) -> Iterator[Dispatcher]:
        for size in list(self.to_come)[:MOST_AHEAD]:
            if size not in self.begun:
                if stop.reached():
                    return
                self.begun[size], _ = self._open(self.to_come[size])
                found = before.outcome(exact=False).found
                start = np.array(found[0][1], dtype=np.intp) if found else None
                self._seed(self.begun[size], self.to_come[size], stop, start)
            yield (before := self.begun[size])
