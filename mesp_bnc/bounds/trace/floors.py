"""The trace's cluster bound, which rises for as long as it is given work.

Knowing others can only lower a conditional variance, so tr C_S^-1 >= Σ tr C_p^-1 over the parts p of S in
any clusters. Each cluster has a floor for each count of picks, and the bound is the least sum of floors
whose counts add up. The rows are priced: each pick pays a toll, at the multipliers of Φ.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from mesp_bnc.bounds.cluster.partition import merged, refine
from mesp_bnc.bounds.protocol import Request
from mesp_bnc.bounds.tighten import Effort, tighten
from mesp_bnc.bounds.trace.cluster import Cluster
from mesp_bnc.bounds.trace.walk import tolls_of
from mesp_bnc.problem.node import Node
from mesp_bnc.problem.problem import Problem
from mesp_bnc.problem.tolerances import rounding
from mesp_bnc.support.arrays import Floats, Indices
from mesp_bnc.support.stop import Stop

LARGEST_ORDER = 600
SIZES = 16, 32, 64  # the most in a cluster, stage by stage

# Groups whose squared correlations average under this share of the mean of all stay apart.
WEAK_TIE = 0.25

# A stage is left out unless, at the best subset, its clusters would close this share of the gap.
LEAST_PROMISE = 0.3

# A higher count than that of the least sum is dear, so its bar is lowered by this share of its sum's excess.
# The rest saves raising it again at once.
RELIEF = 0.9

LEAST_GAIN = 1e-5  # of the bound, for which a walk is made
PLANNING_WORK = 500.0


@dataclass
class Floors:
    """It can be paused, and sent to a worker. No subset scores above ``bound``."""

    bound: float = math.inf
    stage: int = 0  # the one that is under way, or is the next
    work: float = 0.0
    is_under_way: bool = False
    clusters: list[Cluster] = field(default_factory=list)
    tolls: Floats | None = None
    refund: float = 0.0  # the tolls of a subset that meets the rows add up to no more

    @property
    def is_spent(self) -> bool:
        return self.stage >= len(SIZES)

    @np.errstate(all="ignore")  # a count that no choice has is at infinity
    def advance(self, problem: Problem, best: Indices, budget: float, stop: Stop) -> None:
        """``best`` is a good subset. It only shows which clusters are worth the work."""
        limit = self.work + budget
        while self.work < limit and not (self.is_spent or stop.reached()):
            self.work += PLANNING_WORK
            if not self.is_under_way:
                self.is_under_way = self._begin_stage(problem, best, stop)
            elif walking := next((one for one in self.clusters if one.walk is not None), None):
                self.work += walking.advance(max(limit - self.work, 1), stop)
                self._note(problem)
            else:
                self.is_under_way = self._plan(problem)
            self.stage += not self.is_under_way

    def _begin_stage(self, problem: Problem, best: Indices, stop: Stop) -> bool:
        everyone = np.append(problem.include, problem.free)
        if not SIZES[self.stage] < len(everyone) <= LARGEST_ORDER or (root := problem.root()) is None:
            return False
        if not 0 < root.size < len(root.free):
            return False
        tolls = self._priced(problem, root, stop) if self.tolls is None else self.tolls
        everyone = np.append(problem.include, root.free)
        groups = [np.sort(everyone[group]) for group in _groups(root, SIZES[self.stage])]
        score = problem.score(best)
        parts = (np.intersect1d(group, best) for group in groups)
        promised = sum(problem.criterion.score(problem.matrix, part, roughly=True) for part in parts)
        if not self.bound - promised >= LEAST_PROMISE * (self.bound - score):
            return False
        known = {frozenset([*one.chosen, *one.free]): one for one in self.clusters}
        self.clusters = [
            known.get(frozenset(group)) or Cluster.of(problem, group, tolls, root.size) for group in groups
        ]
        return True

    def _priced(self, problem: Problem, root: Node, stop: Stop) -> Floats:
        self.tolls, self.bound = np.zeros(problem.n), min(self.bound, root.hadamard_bound)
        effort = Effort(steps=20, accuracy=1e-4 * abs(root.hadamard_bound))
        if (found := tighten("gamma", Request(root, stop=stop), effort)) is not None:
            self.tolls[root.free], self.refund = tolls_of(root, found.cut.multipliers)
            self.bound, self.work = min(self.bound, found.cut.bound), self.work + found.work
        return self.tolls

    def _plan(self, problem: Problem) -> bool:
        """Raise a floor of the least sum, or begin a walk that will. False if none can rise."""
        size, tables = problem.size - len(problem.include), [one.floors for one in self.clusters]
        counts = self._note(problem)
        for cluster, count in zip(self.clusters, counts, strict=True):
            if math.isnan(cluster.spectral[count]):
                self.work += cluster.raise_by_spectrum(problem, count)
                return True
        gains = [one.hoped()[k] - one.floors[k] for one, k in zip(self.clusters, counts, strict=True)]
        gains = [gain * (gain > LEAST_GAIN * abs(self.bound)) for gain in gains]
        worths = np.array(gains) / [one.last_work + 10 * PLANNING_WORK for one in self.clusters]
        if not worths.max() > 0:
            return False
        cluster = self.clusters[place := int(worths.argmax())]
        hoped = cluster.hoped()
        sums = hoped + least_sums(tables[:place] + tables[place + 1 :], size)[-1, ::-1][: len(hoped)]
        relief = RELIEF * (np.arange(len(hoped)) > sums.argmin())
        bars = np.where(np.isfinite(sums), hoped - relief * (sums - sums.min()), 0)
        if (unknown := np.flatnonzero((bars > cluster.floors) & np.isnan(cluster.spectral))).size:
            self.work += cluster.raise_by_spectrum(problem, int(unknown[0]))
        else:
            cluster.begin(problem, bars)
        return True

    def _note(self, problem: Problem) -> list[int]:
        """Take the least sum as a bound, and return its counts."""
        left, tables = problem.size - len(problem.include), [one.floors for one in self.clusters]
        sums, counts = least_sums(tables, left), []
        least = float(sums[-1, -1]) * (1 - rounding(len(tables)))
        self.bound = min(self.bound, self.refund - least)
        for table, before in zip(tables[::-1], sums[-2::-1], strict=True):
            counts.append(int((table[: left + 1] + before[left::-1][: len(table)]).argmin()))
            left -= counts[-1]
        return counts[::-1]


def least_sums(tables: list[Floats], size: int) -> Floats:
    """For the first so many tables, by row, the least sum of an entry of each, by the total count."""
    sums = np.full((len(tables) + 1, size + 1), np.inf)
    sums[0, 0] = 0
    for before, after, table in zip(sums, sums[1:], tables, strict=False):
        for count, entry in enumerate(table):
            np.minimum(after[count:], before[: size + 1 - count] + entry, out=after[count:])
    return sums


def _groups(node: Node, largest: int) -> list[Indices]:
    ties = node.correlations**2
    np.fill_diagonal(ties, 0)
    ties -= WEAK_TIE * ties.mean()
    np.fill_diagonal(ties, 0)
    labels = merged(ties, largest)
    refine(ties, labels, largest)
    return [np.flatnonzero(labels == label) for label in np.unique(labels)]
