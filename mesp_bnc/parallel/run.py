"""One search from start to end: resume or begin, coordinate, save, certify."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from mesp_bnc.certificate.writer import CertificateWriter, Mark
from mesp_bnc.heuristics.feasible import any_feasible
from mesp_bnc.heuristics.incumbents import first_subset
from mesp_bnc.parallel import checkpoint
from mesp_bnc.parallel.coordinator import Coordinator
from mesp_bnc.parallel.frontier import Frontier
from mesp_bnc.parallel.pools import Pool
from mesp_bnc.problem.arrays import Indices
from mesp_bnc.problem.errors import InputError
from mesp_bnc.problem.notes import note
from mesp_bnc.problem.problem import Problem
from mesp_bnc.problem.stop import Stop
from mesp_bnc.problem.tolerances import DEFAULT_GAP
from mesp_bnc.search.blocks import split_into_blocks, unsplit
from mesp_bnc.search.outcome import Outcome
from mesp_bnc.search.tasks import Job, Report
from mesp_bnc.search.tuning import Tuning

# A checkpoint is saved this often, unless saving would then take more than its share of the time.
SAVE_SECONDS, SAVE_SHARE = 10.0, 0.02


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
    """Searches one size after another of the same problem, with the same workers."""

    def __init__(self, settings: Settings, pool: Pool | None = None) -> None:
        self.settings, self.pool = settings, pool
        self.job: Job | None = None
        self.work = 0.0
        self.on_report: Callable[[Report], None] = lambda report: None

    def search(
        self, problem: Problem, stop: Stop, watch: Callable[[Outcome], None], start: Indices | None = None
    ) -> Outcome:
        frontier, mark = self._frontier(problem)
        if mark is None and frontier.tasks == 0 and self.settings.tuning.heuristics:
            if (subset := first_subset(problem, stop, start)) is not None:
                frontier.offer(subset)
            elif not (self.settings.certificate or self.settings.checkpoint) and _plainly_infeasible(
                problem, stop
            ):
                return Outcome([], -math.inf, 0, is_over=True)
        files = _Files(self.settings, frontier, mark)

        def after_task(report: Report | None) -> None:
            if report is not None:
                self.on_report(report)
                files.add(report.proof)
            files.save_if_due()
            if not coordinator.is_mid_round:
                watch(_outcome(frontier, is_over=False))

        assert self.job is not None
        settings = self.settings
        node_limit = frontier.nodes + settings.node_limit
        coordinator = Coordinator(
            self.job, frontier, stop, settings.seed, node_limit, self.pool, after_task, self.work
        )
        try:
            outcome = _outcome(frontier, coordinator.run())
            files.finish(problem, outcome)
        except BaseException:
            files.abandon()
            raise
        self.work = coordinator.work
        return outcome

    def _frontier(self, problem: Problem) -> tuple[Frontier, Mark | None]:
        settings, mark = self.settings, None
        if settings.checkpoint is not None and settings.checkpoint.exists():
            frontier, mark = checkpoint.load(settings.checkpoint, problem, settings.count, settings.gap)
            if settings.certificate is not None and mark is None:
                raise InputError(
                    f"the checkpoint {settings.checkpoint} was saved without a certificate, "
                    "so none can be written for its search"
                )
        else:
            if self.job is not None:
                split = self.job.split
            elif settings.tuning.blocks and problem.rows is None and settings.count == 1:
                split = split_into_blocks(problem)
            else:  # rows tie the blocks together, and the K best are not made of each block's best
                split = unsplit(problem)
            frontier = Frontier(split, problem.size, settings.count, settings.gap)
        self.job = self.job or Job(frontier.split, settings.tuning, settings.certificate is not None)
        return frontier, mark


def _plainly_infeasible(problem: Problem, stop: Stop) -> bool:
    return problem.rows is not None and any_feasible(problem, stop).infeasible


def _outcome(frontier: Frontier, is_over: bool) -> Outcome:
    return Outcome([*frontier.best()], frontier.bound(), frontier.nodes, is_over)


class _Files:
    """The checkpoint and the certificate, kept in step with each other."""

    def __init__(self, settings: Settings, frontier: Frontier, mark: Mark | None) -> None:
        self.path, self.frontier = settings.checkpoint, frontier
        self.writer = None
        if settings.certificate is not None:
            self.writer = CertificateWriter(
                settings.certificate, frontier.problem, frontier.split.blocks, mark
            )
        self.due = time.monotonic() + SAVE_SECONDS
        self.has_warned = False

    def add(self, proof: bytes) -> None:
        if self.writer is not None:
            self.writer.write(proof)

    def save_if_due(self) -> None:
        if self.path is not None and (started := time.monotonic()) >= self.due:
            self._save(self.path)
            self.due = started + max(SAVE_SECONDS, (time.monotonic() - started) / SAVE_SHARE)

    def finish(self, problem: Problem, outcome: Outcome) -> None:
        if self.path is not None:
            self.has_warned = False
            self._save(self.path)
        if self.writer is not None:
            subset = np.array(outcome.found[0][1], dtype=np.intp) if outcome.found else None
            self.writer.finish(
                {
                    "subset": None if subset is None else subset.tolist(),
                    "value": None if subset is None else problem.value(problem.score(subset)),
                    "bound": problem.value(outcome.bound) if outcome.bound > -math.inf else None,
                }
            )

    def abandon(self) -> None:
        if self.writer is not None:
            self.writer.abandon(keep_draft=self.path is not None and self.path.exists())

    def _save(self, path: Path) -> None:
        mark = None if self.writer is None else self.writer.sync()
        try:
            checkpoint.save(path, self.frontier, mark)
        except (OSError, InputError) as error:
            if not self.has_warned:
                note(f"the checkpoint could not be saved, and the last good one stays in place: {error}")
            self.has_warned = True
