"""All that a search knows: for each part, its best subsets, its open regions and its bound."""

import bisect
import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from mesp_bnc.bounds.trace.floors import Floors
from mesp_bnc.search.blocks import PartKey, Split, best_sizes, best_sums
from mesp_bnc.search.box_ledger import BoxLedger
from mesp_bnc.search.boxes import suits_boxes
from mesp_bnc.search.incumbents import Incumbents, Scored
from mesp_bnc.search.race import Pace
from mesp_bnc.search.subproblem import ROOT, Subproblem
from mesp_bnc.search.sweep import Sweep
from mesp_bnc.search.tasks import Report
from mesp_bnc.support.arrays import Floats, Indices

# The search aims a little inside the gap that was asked for, which leaves room for a checker's own rounding.
GAP_SHARE = 0.99

# A part of a block this small takes less time to search than to send to a worker.
SMALL_BLOCK = 10


@dataclass
class Part:
    """The choice of a given number from one block. Each subset is in a queued, lent or closed region."""

    incumbents: Incumbents
    queue: list[tuple[float, int, Subproblem]] = field(default_factory=list)  # sorted, highest bound first
    lent: dict[int, list[Subproblem]] = field(default_factory=dict)  # to the tasks that are running
    closed_bound: float = -math.inf
    tree_work: float = 0.0
    pace: Pace = field(default_factory=Pace)
    sweep: Sweep | None = None
    floors: Floors | None = None
    may_sweep: bool = True
    boxes: BoxLedger | None = None
    queued_bytes: int = 0

    @property
    def is_swept(self) -> bool:
        """Whether a search of the whole part has ended before its tree."""
        return any(search is not None and search.done for search in (self.sweep, self.boxes))

    @property
    def queued_bound(self) -> float:
        return -self.queue[0][0] if self.queue else -math.inf

    @property
    def open_bound(self) -> float:
        return self.tree_bound if self.floors is None else min(self.tree_bound, self.floors.bound)

    @property
    def tree_bound(self) -> float:
        if self.is_swept:
            return -math.inf
        return max([self.queued_bound, *(regions[0].bound for regions in self.lent.values() if regions)])

    @property
    def is_open(self) -> bool:
        return self.open_bound > self.incumbents.target

    @property
    def bound(self) -> float:
        return max(self.incumbents.best, self.closed_bound, self.open_bound)

    def open_regions(self) -> list[Subproblem]:
        lent = [region for regions in self.lent.values() for region in regions]
        return [] if self.is_swept else [entry[-1] for entry in self.queue] + lent

    def push(self, regions: Iterable[Subproblem]) -> None:
        for region in regions:
            bisect.insort(self.queue, (-region.bound, region.path, region))
            self.queued_bytes += _bytes_of(region)

    def pop(self, count: int, lowest: bool) -> list[Subproblem]:
        """The regions with the highest bounds, or the lowest; either way in falling order."""
        end = slice(-count, None) if lowest else slice(count)
        taken = self.queue[end]
        del self.queue[end]
        self.queued_bytes -= sum(_bytes_of(entry[-1]) for entry in taken)
        return [entry[-1] for entry in taken]

    def add(self, found: list[Scored]) -> None:
        """Keep the subsets that are good enough, and close the regions that they leave no hope."""
        before = self.incumbents.target
        for score, members in found:
            self.incumbents.add(score, members)
        target = self.incumbents.target
        if target > before and (beaten := len(self.queue) - bisect.bisect_left(self.queue, (-target,))):
            self.closed_bound = max(self.closed_bound, self.pop(beaten, lowest=True)[0].bound)

    def absorb(self, report: Report, of_sweep: bool) -> None:
        self.closed_bound = max(self.closed_bound, report.closed_bound)
        self.push(report.regions)
        if of_sweep:
            self.sweep, self.may_sweep = report.sweep, (report.sweep or report.floors) is not None
            self.floors = report.floors or self.floors
        else:
            self.tree_work += report.work
            self.pace.note(self.tree_work, self.open_bound)


class Frontier:
    """A part that has not been opened is known by Hadamard's bound alone."""

    def __init__(self, split: Split, size: int, count: int, gap: float) -> None:
        self.split, self.count, self.gap = split, count, gap
        self.problem = replace(split.problem, size=size)
        self.size, self.relative = size, split.problem.criterion.relative
        self.parts: dict[PartKey, Part] = {}
        self.large_parts: list[Part] = []  # those whose queues count towards the memory
        self.first_bounds = [self._first_bounds(block) for block in range(len(split.blocks))]
        self.nodes = self.tasks = 0

    def part(self, key: PartKey) -> Part:
        if key not in self.parts:
            gap = GAP_SHARE * self.gap / (1 if self.relative else len(self.split.blocks))
            part = self.parts[key] = Part(Incumbents(self.count, gap, self.relative))
            problem = self.split.problem_of(key)
            part.boxes = BoxLedger() if suits_boxes(problem) else None
            bound = float(self.first_bounds[key[0]][key[1]])
            part.push([Subproblem(problem.include, problem.free, bound, path=ROOT)])
            if not self.is_small(key):
                self.large_parts.append(part)
        return self.parts[key]

    def is_small(self, key: PartKey) -> bool:
        return len(self.split.blocks) > 1 and len(self.split.blocks[key[0]]) <= SMALL_BLOCK

    def offer(self, subset: Indices) -> None:
        for block, members in enumerate(self.split.blocks):
            share = np.intersect1d(subset, members)
            key = block, len(share)
            if len(share) < len(self.first_bounds[block]):
                self.part(key).incumbents.offer(self.split.problem_of(key), share)

    def best(self) -> list[Scored]:
        if len(self.split.blocks) == 1:
            return self.part((0, self.size)).incumbents.found
        tables = self._tables("best")
        sums = best_sums(tables, self.size)
        if sums[-1, -1] == -math.inf:
            return []
        shares = [self.parts[key].incumbents.found[0][1] for key in enumerate(best_sizes(tables, sums))]
        return [(float(sums[-1, -1]), tuple(sorted(j for share in shares for j in share)))]

    def bound(self) -> float:
        if len(self.split.blocks) == 1:
            return self.part((0, self.size)).bound
        return float(best_sums(self._tables("bound"), self.size)[-1, -1])

    def unfinished(self) -> list[PartKey]:
        """The parts that hold the bound up. None are left when the search is over."""
        keys = [(0, self.size)]
        if len(self.split.blocks) > 1:
            tables = self._tables("bound")
            sums = best_sums(tables, self.size)
            bound, best = sums[-1, -1], self.best()
            target = Incumbents(1, GAP_SHARE * self.gap, self.relative, best).target
            if not bound > target:
                return []
            keys = list(enumerate(best_sizes(tables, sums)))
            # What the other blocks can add to a part at most, and so what the part must exceed to matter.
            after = best_sums(tables[::-1], self.size)[::-1]
            for block, size in keys:
                rest = self.size - size
                others = (sums[block, : rest + 1] + after[block + 1, rest::-1]).max()
                incumbents = self.part((block, size)).incumbents
                incumbents.floor = max(incumbents.floor, float(target - others - 1e-12 * abs(target)))
        return [key for key in keys if self.part(key).is_open]

    def queued_bytes(self) -> int:
        return sum(part.queued_bytes for part in self.large_parts)

    def _tables(self, of: str) -> list[Floats]:
        tables = [
            first.copy() if of == "bound" else np.full(len(first), -np.inf) for first in self.first_bounds
        ]
        for (block, size), part in self.parts.items():
            tables[block][size] = part.bound if of == "bound" else part.incumbents.best
        return tables

    def _first_bounds(self, block: int) -> Floats:
        """Hadamard's bound for each size."""
        problem, members = self.split.problem, self.split.blocks[block]
        forced = np.isin(members, problem.include)
        with np.errstate(divide="ignore"):
            scores = problem.criterion.ceilings(problem.matrix, members)
        start = problem.criterion.baseline(problem.matrix, members) + scores[forced].sum()
        gains = np.cumsum(np.append(start, -np.sort(-scores[~forced])))
        bounds = np.full(max(len(members), self.size) + 1, -np.inf)
        bounds[forced.sum() : len(members) + 1] = gains
        return bounds[: (self.size if len(self.split.blocks) == 1 else min(self.size, len(members))) + 1]


def _bytes_of(region: Subproblem) -> int:
    return (
        700 + 8 * len(region.chosen) + 28 * len(region.free) + (region.witness.bulk if region.witness else 0)
    )
