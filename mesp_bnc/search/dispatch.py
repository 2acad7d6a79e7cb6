"""Cuts the search of one size into tasks, and takes in their reports."""

import math
from collections import Counter, deque
from collections.abc import Callable
from dataclasses import dataclass, replace

from mesp_bnc.certificate.journal import Journal
from mesp_bnc.search.blocks import PartKey
from mesp_bnc.search.box_ledger import Turn
from mesp_bnc.search.frontier import Frontier, Part
from mesp_bnc.search.outcome import Outcome
from mesp_bnc.search.race import floors_allowance, sweep_allowance
from mesp_bnc.search.subproblem import WHOLE, Subproblem
from mesp_bnc.search.tasks import Report, Task
from mesp_bnc.search.tuning import Tuning
from mesp_bnc.support.arrays import Indices
from mesp_bnc.support.errors import attempts_after

LARGEST_BATCH = 256

# The regions that the tasks in flight may hand back between them. More would swamp the coordinator.
ROOM, LEAST_ROOM = 4096, 16

# A short task spreads the work, and the news of better subsets, quickly.
SHORT_WORK = 1e5

# With more workers than this, tasks get longer, up to a limit, so that reports come no faster.
SLOTS_SERVED, MOST_STRETCH = 64, 3

# Past this, the search finishes its least promising regions depth first, and the queue stops growing.
QUEUE_BYTES = 200e6

# A region that has failed this often gets a task of its own, so that it takes no others down with it.
FAILURES_IN_COMPANY = 2


@dataclass(frozen=True)
class Loan:
    """A task that is out. Its regions count as open until its report is in."""

    number: int
    task: Task


class Dispatcher:
    def __init__(self, frontier: Frontier, tuning: Tuning, seed: int, node_limit: float) -> None:
        self.frontier, self.tuning, self.seed = frontier, tuning, seed
        self.nodes_left = node_limit  # less those promised to the tasks that are out
        self.loans: dict[int, Loan] = {}
        self.failures: Counter[tuple[PartKey, int]] = Counter()
        self.error: Exception | None = None  # that of a region which keeps failing
        self.prove: Callable[[bytes], None] = lambda steps: None
        self.is_whole = True  # False while a region is on its way in or out; such a state must not be saved
        self.unfinished: list[PartKey] = []
        self.round: deque[PartKey] = deque()  # the parts whose turn is still to come
        self.surveyed: Outcome | None = None
        self.has_news = True
        # As many regions as a task can finish, diving or not: each that it only begins adds to the queue.
        self.batches = {True: 1, False: 1}

    def outcome(self, exact: bool = True) -> Outcome:
        """A survey of many blocks is dear. Unless ``exact``, the last one serves until the round is over."""
        if self.surveyed is None or (self.has_news and (exact or not self.round)):
            frontier = self.frontier
            self.unfinished = frontier.unfinished()
            self.surveyed = Outcome([*frontier.best()], frontier.bound(), 0, is_over=not self.unfinished)
            self.has_news = False
        return replace(self.surveyed, nodes=self.frontier.nodes)

    def offer(self, subset: Indices) -> None:
        self.frontier.offer(subset)
        self.has_news = True

    @property
    def is_spent(self) -> bool:
        return self.nodes_left <= 0 and not self.loans

    def lend(self, seconds: float, slots: int, idle: int, most_work: float = math.inf) -> Loan | None:
        """A task for one of the ``idle`` among ``slots`` workers, if there is one to give."""
        if self.nodes_left <= 0 or self.error is not None:
            return None
        self.is_whole = False
        loan = self._lend_in_round(seconds, slots, idle, most_work)
        if loan is None:
            self.outcome()
            self.round.extend(self.unfinished)
            loan = self._lend_in_round(seconds, slots, idle, most_work)
        self.is_whole = True
        return loan

    def settle(self, loan: Loan, report: Report) -> None:
        self.is_whole, self.has_news = False, True
        part, _ = self._close(loan)
        part.add(report.found)
        if report.turn is not None:
            self._settle_boxes(loan, part, report.turn, report.work)
        # A sweep that ends after the tree could only raise the bound that the tree has proved.
        elif loan.task.regions or part.is_open:
            self.prove(report.proof)
            part.absorb(report, of_sweep=not loan.task.regions)
        self.frontier.nodes += report.nodes
        self.nodes_left -= report.nodes
        if given := len(loan.task.regions):
            self.batches[loan.task.dive] = max(given // 2, 1) if report.regions else 2 * given
        if self.failures:
            for name in _names(loan.task):
                del self.failures[name]
        self.is_whole = True

    def take_back(self, loan: Loan, error: Exception | None = None) -> None:
        was_whole, self.is_whole, self.has_news = self.is_whole, False, True
        part, regions = self._close(loan)
        part.push(regions)
        if part.boxes is not None and loan.task.turn is not None:
            part.boxes.take_back(loan.number)
        self.is_whole = was_whole
        if error is not None:
            names = _names(loan.task)
            self.failures.update(names)
            if len(names) == 1 and self.failures[names[0]] >= attempts_after(error):
                self.error = error

    def _settle_boxes(self, loan: Loan, part: Part, result: Turn, work: float) -> None:
        """Each box was closed against some target, and targets only rise."""
        assert part.boxes is not None
        if not part.is_open:
            part.boxes.take_back(loan.number)
            return
        part.boxes.settle(loan.number, result, work)
        if part.boxes.done and (boxes := result.boxes) is not None:
            part.closed_bound = max(part.closed_bound, part.incumbents.target)
            journal = Journal(loan.task.part, True, lambda: part.incumbents.target)
            journal.boxes(WHOLE, boxes.order, boxes.levels)
            self.prove(journal.text())

    def _close(self, loan: Loan) -> tuple[Part, list[Subproblem]]:
        del self.loans[loan.number]
        if self.nodes_left < math.inf:
            self.nodes_left += loan.task.nodes
        part = self.frontier.part(loan.task.part)
        return part, part.lent.pop(loan.number)

    def _lend_in_round(self, seconds: float, slots: int, idle: int, most_work: float) -> Loan | None:
        while self.round:
            key = self.round.popleft()
            if (task := self._task(key, seconds, slots, idle, most_work)) is not None:
                self.frontier.tasks += 1
                loan = self.loans[self.frontier.tasks] = Loan(self.frontier.tasks, task)
                self.frontier.part(key).lent[loan.number] = task.regions
                if self.nodes_left < math.inf:
                    self.nodes_left -= task.nodes
                return loan
        return None

    def _task(self, key: PartKey, seconds: float, slots: int, idle: int, most_work: float) -> Task | None:
        part = self.frontier.part(key)
        if not part.is_open:
            return None
        incumbents = replace(part.incumbents, found=[*part.incumbents.found])
        seed = hash((self.seed, self.frontier.tasks)) % 2**32
        longest = self.tuning.task_work * min(max(slots / SLOTS_SERVED, 1), MOST_STRETCH)
        work = min(longest, most_work, max(SHORT_WORK, part.tree_work / slots))
        if (offered := self._box_turn(part, slots, work)) is not None:
            turn, most = offered
            return Task(key, [], incumbents, seed, most, 0, seconds, turn=turn)
        if sweep_work := self._sweep_turn(part, size=key[1]):
            work = min(work, sweep_work)
            return Task(key, [], incumbents, seed, work, 0, seconds, sweep=part.sweep, floors=part.floors)
        if not part.queued_bound > incumbents.target:
            return None
        dive = self.frontier.queued_bytes() > QUEUE_BYTES
        # Those who are idle, and those who soon will be, need their share.
        share = math.ceil(len(part.queue) / (1 if slots == 1 else max(idle + 1, slots)))
        room = max(ROOM // slots, LEAST_ROOM)
        count = min(share, LARGEST_BATCH, max(self.batches[dive], 0 if dive else room // 2))
        if slots > 1 and part.tree_work:  # regions that the task will not reach would travel for nothing
            count = min(count, 1 + int(work * self.frontier.nodes / part.tree_work))
        regions = self._apart_from_suspects(key, part.pop(count, lowest=dive))
        if slots > 1 and len(part.queue) < LARGEST_BATCH:
            work = min(work, SHORT_WORK * (1 + len(part.queue) / (16 * slots)))
        nodes = math.ceil(self.nodes_left / slots) if self.nodes_left < math.inf else math.inf
        return Task(key, regions, incumbents, seed, work, nodes, seconds, dive, room=room)

    def _apart_from_suspects(self, key: PartKey, regions: list[Subproblem]) -> list[Subproblem]:
        for position, region in enumerate(regions if self.failures else []):
            if self.failures[key, region.path] >= FAILURES_IN_COMPANY:
                self.frontier.part(key).push(regions[:position] + regions[position + 1 :])
                return [region]
        return regions

    def _box_turn(self, part: Part, slots: int, work: float) -> tuple[Turn, float] | None:
        if self.tuning.boxes is False or part.boxes is None or part.incumbents.target == -math.inf:
            return None
        spent, left = part.tree_work, _tree_work_left(part)
        if self.tuning.boxes:
            spent = math.inf
        elif part.sweep is not None:
            spent, left = spent + part.sweep.work, min(left, part.sweep.work_left())
        return part.boxes.lend(self.frontier.tasks + 1, spent, left, slots, work)

    def _sweep_turn(self, part: Part, size: int) -> float:
        """The work that the part's sweep or floors may do now."""
        has_bar = part.incumbents.target > -math.inf
        if not (self.tuning.sweeps and part.may_sweep and has_bar and all(part.lent.values())):
            return 0.0
        if self.frontier.problem.objective == "trace":
            gap = size * (1 - part.tree_bound / part.incumbents.target)
            return floors_allowance(part.floors, part.tree_work, gap)
        rival_left = min(_tree_work_left(part), part.boxes.work_left() if part.boxes else math.inf)
        return sweep_allowance(part.sweep, part.tree_work, rival_left)


def _tree_work_left(part: Part) -> float:
    return part.pace.work_left(part.open_bound - part.incumbents.target)


def _names(task: Task) -> list[tuple[PartKey, int]]:
    return [(task.part, region.path) for region in task.regions] or [(task.part, WHOLE)]
