"""One cluster of the trace's cluster bound: for each count of picks in it, a floor under their trace."""

import math
from dataclasses import dataclass
from itertools import islice

import numpy as np

from mesp_bnc.bounds.ascent import ascend
from mesp_bnc.bounds.trace.walk import Walk
from mesp_bnc.problem.node import Node
from mesp_bnc.problem.problem import Problem
from mesp_bnc.problem.tolerances import rounding
from mesp_bnc.support.arrays import Floats, Indices
from mesp_bnc.support.stop import Stop

SPECTRAL_STEPS, SPECTRAL_ACCURACY = 10, 0.003

# Each walk aims this much higher than the last, which takes about three times the work.
GROWTH = 1.12

# A walk looks only for choices this much below its best, which spares it the ties.
NEAR_ENOUGH = 1 - 1e-4


@dataclass
class Cluster:
    """The arrays are by count. A floor is on the trace with those forced in, plus the picks' tolls."""

    chosen: Indices
    free: Indices
    tolls: Floats  # by candidate of the problem
    floors: Floats
    spectral: Floats  # Φ's floor; NaN until it is needed
    attained: Floats  # no floor need go above this, since a choice nearly attains it
    aim: float = 1.0  # of the last walk, as a multiple of Φ's floors
    last_work: float = 0.0
    walk: Walk | None = None

    @classmethod
    def of(cls, problem: Problem, members: Indices, tolls: Floats, most: int) -> "Cluster":
        """With the floors that Σ 1 / C_ii gives."""
        is_chosen = np.isin(members, problem.include)
        solo = -problem.criterion.ceilings(problem.matrix, members)
        costs = np.sort(solo[~is_chosen] + tolls[members[~is_chosen]])[:most]
        floors = np.cumsum(np.append(solo[is_chosen].sum(), costs)) * (1 - rounding(len(members)))
        unknown, attained = np.full(len(floors), np.nan), np.full(len(floors), np.inf)
        unknown[0] = floors[0]
        attained[0] = np.inf if is_chosen.any() else 0
        return cls(members[is_chosen], members[~is_chosen], tolls, floors, unknown, attained)

    def raise_by_spectrum(self, problem: Problem, count: int) -> float:
        """Returns the work."""
        node, work = self._node(problem, count), 0.0
        floor = math.inf if node is None else self.floors[count]
        if node is not None and count < len(node.free):
            tolls, cuts = self.tolls[node.free], ascend(node, None, node.least_eigenvalue, np.empty(0))
            try:
                for cut, reach in islice(cuts, SPECTRAL_STEPS):
                    work += 2 * cut.work
                    if cut.bound < math.inf:
                        terms = np.append(-cut.constant, np.sort(tolls - cut.coefficients)[:count])
                        floor = max(floor, terms.sum() - rounding(count) * np.abs(terms).sum())
                    if cut.bound - reach <= SPECTRAL_ACCURACY * abs(cut.bound):
                        break
            except np.linalg.LinAlgError:
                pass  # the cuts so far stand
        self.spectral[count] = floor
        self.floors[count:] = np.maximum(self.floors[count:], floor)  # one more pick never lowers a trace
        return work

    def hoped(self) -> Floats:
        """The floors after the next walk, if it were made for every count."""
        aims = np.fmax(self.spectral, self.floors / self.aim) * self.aim * GROWTH
        return np.maximum(np.minimum(aims, self.attained), self.floors)

    def begin(self, problem: Problem, bars: Floats) -> None:
        """Set out to raise the floors to these."""
        self.aim *= GROWTH
        while (sought := np.flatnonzero(bars > self.floors)).size:
            count = max(int(sought[-1]), 1)
            node = self._node(problem, count) if len(self.free) else None
            if node is not None:
                wanted = np.where(bars > self.floors, bars, 0)[: count + 1]
                self.walk = Walk(node, wanted, self.tolls[node.free])
                return
            self.floors[count:] = np.inf  # all are singular
            if count == 1:
                self.attained[0] = self.floors[0]
                return

    def advance(self, budget: float, stop: Stop) -> float:
        """Walk on. Returns the work."""
        assert self.walk is not None
        walk = self.walk
        before = walk.work if walk.has_begun else 0.0

        def found(positions: Indices, least: float) -> float:
            count = len(positions)
            self.attained[count] = min(self.attained[count], least * NEAR_ENOUGH)
            return float(self.attained[count])

        if walk.finish(found, budget, stop):
            self.floors[: len(walk.bars)] = np.maximum(self.floors[: len(walk.bars)], walk.bars)
            self.floors = np.maximum.accumulate(self.floors)
            self.walk, self.last_work = None, walk.work
        return walk.work - before

    def _node(self, problem: Problem, count: int) -> Node | None:
        return problem.criterion.node(problem.matrix, None, self.chosen, self.free, count)
