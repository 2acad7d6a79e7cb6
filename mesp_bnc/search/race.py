"""The sweep of a whole problem races its tree, and whichever ends first has the proof."""

import math

from mesp_bnc.search.sweep import Sweep

WORK_BEFORE_SWEEP = 5e4

# The sweep gets this share of the tree's work to show how fast its levels grow.
TRIAL_SHARE = 0.08

# It gets all that it needs once it expects to finish within this many times the tree's work.
TRUST = 6.0


def sweep_allowance(sweep: Sweep | None, tree_work: float) -> float:
    """The work that the sweep may do now."""
    if tree_work < WORK_BEFORE_SWEEP:
        return 0.0
    spent = 0.0 if sweep is None else sweep.work
    if sweep is not None and spent + sweep.work_left() <= TRUST * tree_work:
        return math.inf
    allowance = TRIAL_SHARE * tree_work - spent
    return allowance if allowance >= TRIAL_SHARE * tree_work / 3 else 0.0
