"""The sweep of a whole problem races its tree, and whichever ends first has the proof."""

import math
from dataclasses import dataclass, field

from mesp_bnc.search.sweep import Sweep

WORK_BEFORE_SWEEP = 5e4

# The sweep gets this share of the tree's work to show how fast its levels grow.
TRIAL_SHARE = 0.05

# It runs on while it expects to end before the tree. Both forecasts are rough, so it never plans on more than
# this many times the work that the tree has had.
TRUST = 20.0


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
