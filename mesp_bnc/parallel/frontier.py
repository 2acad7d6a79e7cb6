"""All that a search knows: for each part, its best subsets, its open regions and its bound."""

import heapq
import math
from dataclasses import dataclass, field, replace

import numpy as np

from mesp_bnc.problem.arrays import Floats, Indices
from mesp_bnc.search.blocks import PartKey, Split, best_sizes, best_sums
from mesp_bnc.search.incumbents import Incumbents, Scored
from mesp_bnc.search.subproblem import ROOT, Subproblem
from mesp_bnc.search.sweep import Sweep
from mesp_bnc.search.tasks import Report

# The search aims a little inside the gap that was asked for, which leaves room for a checker's own rounding.
GAP_SHARE = 0.99


@dataclass
class Part:
    """The choice of a given number from one block."""

    incumbents: Incumbents
    queue: list[tuple[float, int, Subproblem]] = field(default_factory=list)  # a heap, highest bound first
    lent: dict[int, list[Subproblem]] = field(default_factory=dict)  # to the tasks that are running
    closed_bound: float = -math.inf
    tree_work: float = 0.0
    sweep: Sweep | None = None
    may_sweep: bool = True
    queued_bytes: int = 0

    @property
    def open_bound(self) -> float:
        if self.sweep is not None and self.sweep.done:
            return -math.inf
        lent = [region.bound for regions in self.lent.values() for region in regions]
        return max([-self.queue[0][0] if self.queue else -math.inf, *lent])

    @property
    def bound(self) -> float:
        return max(self.incumbents.best, self.closed_bound, self.open_bound)

    def open_regions(self) -> list[Subproblem]:
        return [entry[-1] for entry in self.queue] + [
            region for lent in self.lent.values() for region in lent
        ]

    def push(self, regions: list[Subproblem]) -> None:
        for region in regions:
            heapq.heappush(self.queue, (-region.bound, region.path, region))
            self.queued_bytes += _bytes_of(region)

    def pop(self, count: int, deepest: bool) -> list[Subproblem]:
        if deepest:
            self.queue.sort()
            taken, self.queue = self.queue[-count:], self.queue[:-count]
        else:
            taken = [heapq.heappop(self.queue) for _ in range(min(count, len(self.queue)))]
        self.queued_bytes -= sum(_bytes_of(entry[-1]) for entry in taken)
        return [entry[-1] for entry in taken]

    def absorb(self, report: Report) -> None:
        for score, members in report.found:
            self.incumbents.add(score, members)
        self.closed_bound = max(self.closed_bound, report.closed_bound)
        self.push(report.regions)


class Frontier:
    """A part that has not been opened is known by Hadamard's bound alone."""

    def __init__(self, split: Split, size: int, count: int, gap: float) -> None:
        self.split, self.count, self.gap = split, count, gap
        self.problem = replace(split.problem, size=size)
        self.size, self.relative = size, split.problem.objective == "trace"
        self.parts: dict[PartKey, Part] = {}
        self.first_bounds = [self._first_bounds(block) for block in range(len(split.blocks))]
        self.nodes = self.tasks = 0

    def part(self, key: PartKey) -> Part:
        if key not in self.parts:
            gap = GAP_SHARE * self.gap / (1 if self.relative else len(self.split.blocks))
            part = self.parts[key] = Part(Incumbents(self.count, gap, self.relative))
            problem = self.split.problem_of(key)
            bound = float(self.first_bounds[key[0]][key[1]])
            part.push([Subproblem(problem.include, problem.free, bound, path=ROOT)])
        return self.parts[key]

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
        return [key for key in keys if self.part(key).open_bound > self.part(key).incumbents.target]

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
        variances = problem.matrix.diagonal[members] * (1 + 1e-9)
        with np.errstate(divide="ignore"):
            scores = -1 / variances if self.relative else np.log(variances)
        gains = np.cumsum(np.append(scores[forced].sum(), -np.sort(-scores[~forced])))
        bounds = np.full(max(len(members), self.size) + 1, -np.inf)
        bounds[forced.sum() : len(members) + 1] = gains
        return bounds[: (self.size if len(self.split.blocks) == 1 else min(self.size, len(members))) + 1]


def _bytes_of(region: Subproblem) -> int:
    return 700 + 8 * len(region.chosen) + 28 * len(region.free)
