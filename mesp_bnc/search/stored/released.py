"""The first release stated some problems a little differently, and its checkpoints bear that statement."""

from dataclasses import replace

import numpy as np

from mesp_bnc.problem.matrices.exact import Complement, resolved
from mesp_bnc.problem.problem import Problem
from mesp_bnc.problem.tolerances import EPS
from mesp_bnc.search.frontier import GAP_SHARE, Frontier
from mesp_bnc.support.arrays import Indices

# The first release's bounds hold if conditioning in double precision errs by no more than this share.
MOST_ERROR = 1e-8


def as_released(problem: Problem, searched: Indices) -> Problem:
    """Its rows had one tolerance, and conditioning dropped candidates with little variance left."""
    dropped = np.setdiff1d(problem.free, searched) if "given" in problem.origin.options else searched[:0]
    rows = problem.rows and (problem.rows.released or problem.rows)
    return replace(problem, exclude=np.union1d(problem.exclude, dropped), rows=rows)


def to_go_on_with(problem: Problem, released: Problem) -> Problem:
    """A certificate can only go on under its own rows. Those must not admit more than today's."""
    return replace(released, rows=problem.rows) if problem.rows and problem.rows.is_strict else released


def has_dropped_nothing_of_use(problem: Problem, frontier: Frontier) -> bool:
    """Whether every subset with a dropped candidate falls short of those that were found."""
    if not len(dropped := np.intersect1d(problem.free, frontier.problem.exclude)):
        return True
    found, members = frontier.best(), np.union1d(problem.include, problem.free)
    ceilings = problem.criterion.ceilings(problem.matrix, members)
    others = np.sort(ceilings)[::-1][: problem.size - 1].sum()
    return len(found) == frontier.count and ceilings[np.isin(members, dropped)].max() + others <= found[-1][0]


def was_conditioned_well(frontier: Frontier) -> bool:
    """It worked in double precision, and ignored a given candidate that was nearly determined."""
    problem = frontier.problem
    if not isinstance(exact := problem.matrix.exact, Complement):
        return True
    for part in frontier.parts.values():
        target = part.incumbents.target
        spare = (1 - GAP_SHARE) * part.incumbents.gap * (abs(target) if part.incumbents.relative else 1)
        if part.closed_bound > target + spare + 1e-12 * abs(target):  # a subset was overrated
            return False
    members, given = np.union1d(problem.include, problem.free), exact.basis
    among = resolved(lambda: exact.whole.block(given, given).astype(float))
    shared = resolved(lambda: exact.whole.block(given, members).astype(float))
    try:
        regression = np.linalg.solve(among, shared)
    except np.linalg.LinAlgError:
        return False
    errors = 2 * EPS * among.diagonal() @ regression**2
    return bool(np.all(errors <= MOST_ERROR * problem.matrix.diagonal[members]))
