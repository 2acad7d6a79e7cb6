"""The fractional point that the samplers round: the optimum of the Γ relaxation, or of Φ for trace."""

import dataclasses
import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from mesp_bnc.heuristics.incumbents import free_weights, indicator
from mesp_bnc.heuristics.moves import has_moves, shortlist
from mesp_bnc.problem.arrays import Floats, Indices
from mesp_bnc.problem.matrix import Dense
from mesp_bnc.problem.problem import Problem
from mesp_bnc.problem.stop import Stop


@dataclass(frozen=True)
class Point:
    weights: Floats  # x on the free candidates, 0 elsewhere
    bound: float | None = None  # on the score
    accuracy: float | None = None  # the paper's α; relative for trace


def fractional_point(problem: Problem, subset: Indices, stop: Stop) -> Point:
    """Solve the relaxation from a good subset, which stands in for x if that cannot be done."""
    from mesp_bnc.bounds.relax import relax  # greedy and local search need not wait for this import

    x = indicator(problem, subset)
    if not has_moves(problem):
        return Point(free_weights(problem, x), problem.score(subset), 0.0)
    relaxation = None if stop.reached() else relax(problem, "gamma", stop, subset)
    if relaxation is None or not math.isfinite(relaxation.bound):
        return Point(free_weights(problem, x))
    accuracy = (
        relaxation.accuracy
        if problem.rows is not None
        else _shortfall(problem, relaxation.bound, relaxation.x)
    )
    if problem.objective == "trace":
        accuracy = accuracy / -relaxation.bound if relaxation.bound < 0 else math.inf
    known = accuracy if math.isfinite(accuracy) else None
    return Point(free_weights(problem, relaxation.x), relaxation.bound, known)


def point_near(problem: Problem, subset: Indices, stop: Stop) -> Point:
    """The same on the subset's shortlist, whose cost does not grow with n. A part bounds nothing."""
    left_out = np.delete(np.arange(problem.n), shortlist(problem, subset, stop))
    if len(left_out) == len(problem.exclude):
        return fractional_point(problem, subset, stop)
    return Point(fractional_point(dataclasses.replace(problem, exclude=left_out), subset, stop).weights)


@cache
def load_relaxation() -> None:
    """Load the compiled loops by a tiny run, so that this start-up does not count against a time limit."""
    fractional_point(
        Problem(Dense(np.eye(4) + np.outer(np.arange(4), np.arange(4))), 2), np.arange(2), Stop()
    )


def _shortfall(problem: Problem, bound: float, x: Floats) -> float:
    """The bound minus the relaxation's value at this very x, which is what the guarantees rest on."""
    from mesp_bnc.bounds.node import root_node
    from mesp_bnc.bounds.spectral import SpectralCut

    node = root_node(problem)
    assert node is not None
    cut = SpectralCut(node, x[node.free], 0.0, np.empty(0))
    return math.inf if cut.starved else max(0.0, bound - cut.value)
