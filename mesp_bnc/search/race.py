"""The sweep of a whole problem races its tree, and whichever ends first has the proof.

For the trace the cluster bound runs beside the tree instead. It proves little, but narrows the gap.
"""

import math
from dataclasses import dataclass, field

from mesp_bnc.bounds.trace.floors import Floors
from mesp_bnc.search.sweep import Sweep

WORK_BEFORE_SWEEP = 5e4

# The sweep gets this share of the tree's work to show how fast its levels grow.
TRIAL_SHARE = 0.05

# It runs on while it expects to end before the tree. Both forecasts are rough, so it never plans on more than
# this many times the work that the tree has had.
TRUST = 20.0

# The cluster bound gets as much work as the tree where the tree's gap, times the size, is this. Trees end in
# minutes at half of it. Its share grows by e with each so much more.
HOPELESS_GAP, GAP_PER_E, MOST_SHARE = 8.0, 1.5, 30.0
FLOORS_TRIAL = 5e5  # up to this work it keeps step with any tree


@dataclass
class Pace:
    """How a tree's bound has fallen with its work: by about the same step each time that the work doubles."""

    marks: list[tuple[float, float]] = field(default_factory=list)

    def note(self, work: float, bound: float) -> None:
        if not self.marks or work >= 1.2 * self.marks[-1][0]:
            self.marks = [*self.marks[-5:], (work, bound)]

    def work_left(self, gap: float) -> float:
        if len(self.marks) < 2:
            return 0.0
        (early_work, early_bound), (work, bound) = self.marks[0], self.marks[-1]
        if not early_bound > bound:
            return math.inf
        return work * math.expm1(min(math.log(work / early_work) * gap / (early_bound - bound), 50))


def sweep_allowance(sweep: Sweep | None, tree_work: float, tree_work_left: float) -> float:
    """The work that the sweep may do now."""
    if tree_work < WORK_BEFORE_SWEEP:
        return 0.0
    spent, left = (0.0, math.inf) if sweep is None else (sweep.work, sweep.work_left())
    if left <= tree_work_left and spent + left <= TRUST * tree_work:
        return left / 4 + WORK_BEFORE_SWEEP
    allowance = TRIAL_SHARE * tree_work - spent
    return allowance if allowance >= TRIAL_SHARE * tree_work / 3 else 0.0


def floors_allowance(floors: Floors | None, tree_work: float, tree_gap: float) -> float:
    """The work that the trace's cluster bound may do now."""
    if tree_work < 2 * WORK_BEFORE_SWEEP or (floors is not None and floors.is_spent):
        return 0.0
    share = min(max(math.exp(min((tree_gap - HOPELESS_GAP) / GAP_PER_E, 50)), 2 * TRIAL_SHARE), MOST_SHARE)
    allowance = max(share * tree_work, min(tree_work, FLOORS_TRIAL)) - (0 if floors is None else floors.work)
    return allowance if allowance >= WORK_BEFORE_SWEEP else 0.0
