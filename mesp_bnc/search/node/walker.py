"""When a region of the trace is walked through in compiled code, in place of being bounded and split."""

import math
from itertools import combinations

import numpy as np

from mesp_bnc.bounds.trace.walk import Walk, is_walkable, tolls_of
from mesp_bnc.problem.node import Node
from mesp_bnc.problem.problem import Problem
from mesp_bnc.search.incumbents import Incumbents
from mesp_bnc.search.subproblem import Subproblem
from mesp_bnc.support.arrays import Indices
from mesp_bnc.support.stop import Stop

FEW_SUBSETS, SCORING_WORK = 20, 50.0  # so few are scored for the price of one bound

# A walk may take what the tree is expected to, which grows by e with each so much of gap times size.
LEAST_WORK, MOST_WORK, GAP_PER_E = 3_000.0, 3e5, 0.15
OVERRUN = 3.0  # of that, before a walk is given up

# A tree this shallow and this cheap is not worth compiling the walk for.
SHALLOW_DEPTH, CHEAP_WORK = 3, 1e5

LOST_SHARE = 0.1  # of all work, for forecasts and walks that close nothing; a small region is always walked
SMALL_REGION = 10_000

MOST_REFUND = 10.0  # times the bar; higher tolls would drown the trace in the margins


class Walker:
    def __init__(self, problem: Problem, incumbents: Incumbents, stop: Stop, prices_rows: bool) -> None:
        self.problem, self.incumbents, self.stop = problem, incumbents, stop
        self.prices_rows = prices_rows  # a checker that redoes a walk has no prices
        self.work = self.lost_work = 0.0

    def closes(self, region: Subproblem, node: Node, all_work: float) -> bool:
        """Whether each subset of the region that beats the target has now been offered."""
        bar = -self.incumbents.target
        if node.objective != "trace" or not is_walkable(node, bar):
            return False
        subsets = math.comb(len(node.free), node.size)

        if subsets <= FEW_SUBSETS:
            for positions in combinations(range(len(node.free)), node.size):
                self._offer(region, node.free[list(positions)])
            self.work += SCORING_WORK * subsets
            return True
        if region.witness is None:  # a first bound may settle it all
            return False
        gap = (1 + region.bound / bar) * (node.size + node.pinned)
        allowed = min(LEAST_WORK * math.exp(min(gap / GAP_PER_E, 50)), MOST_WORK)
        if region.depth <= SHALLOW_DEPTH and allowed <= CHEAP_WORK:
            return False
        if subsets > SMALL_REGION and self.lost_work > LOST_SHARE * all_work + LEAST_WORK:
            return False
        tolls, refund = tolls_of(node, region.witness.multipliers_at(node))
        if not (self.prices_rows and 0 <= refund <= MOST_REFUND * bar):
            tolls, refund = np.zeros(len(tolls)), 0.0

        def offer(positions: Indices, least: float) -> float:
            if not refund or least - tolls[positions].sum() < -self.incumbents.target * (1 + 1e-12):
                self._offer(region, node.free[positions])
            return refund - self.incumbents.target

        walk = Walk(node, bar + refund, tolls)
        if subsets <= SMALL_REGION:
            is_done = walk.finish(offer, math.inf, self.stop)
        else:
            is_done = walk.forecast(allowed) <= allowed and walk.finish(offer, OVERRUN * allowed, self.stop)
        self.work += walk.work
        self.lost_work += 0 if is_done else walk.work
        return is_done

    def _offer(self, region: Subproblem, picks: Indices) -> None:
        self.incumbents.offer(self.problem, np.append(region.chosen, picks))
