"""Checks a certificate against a matrix. docs/certificate-format.md gives the argument in full."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mesp_bnc.certificate.checker.arrays import Indices
from mesp_bnc.certificate.checker.estimates import Estimates
from mesp_bnc.certificate.checker.header import Header
from mesp_bnc.certificate.checker.parts import Parts
from mesp_bnc.certificate.checker.reader import Record, RefusalError, read_claim, read_steps
from mesp_bnc.certificate.checker.steps import SWEPT_ORDER, SWEPT_SIZE, Judge
from mesp_bnc.certificate.checker.subsets import subset_score
from mesp_bnc.certificate.format import MOST_CLUSTERED

# How far the checker's numbers may be from the claim's, since no two machines round alike.
# It weakens no statement: what is reported is always the checker's own number.
BOUND_TOLERANCE, VALUE_TOLERANCE = 1e-6, 1e-8

# What the rounding of the entries may add to both: if they come from a formula, and if they are stated.
FORMULA_DOUBT, STATED_DOUBT = 1e-3, 1e-6

# The open regions may list this many candidates, and two more for each byte of the file.
MOST_OPEN = 2**25

LOG_2 = 0.6931471805599453


@dataclass(frozen=True)
class Proved:
    """No subset that counts has a value above ``bound``, which is -inf if there is none."""

    subset: Indices | None
    value: float | None
    bound: float
    nodes: int
    rechecked: int


def check(path: Path, header: Header, recheck: int, exact: bool) -> Proved:
    """Raises RefusalError unless the steps prove the claim."""
    problem, longest = header.problem, _longest_line(header)
    claim = read_claim(path, longest)
    precise: Judge | None = None
    if exact or recheck:
        from mesp_bnc.certificate.checker.exact.enclosures import Enclosures

        precise = Enclosures(problem, whole=exact)
    in_units = problem.size * (math.frexp(problem.matrix.unit)[1] - 1) * LOG_2
    subset, value, doubt = _claimed_subset(claim, header, precise or Estimates(), in_units)
    claimed = claim.number("bound") if claim.has("bound") else -math.inf

    parts = Parts(
        header, precise if precise and exact else Estimates(), claimed - in_units, 0 if exact else recheck
    )
    room = MOST_OPEN + 2 * path.stat().st_size
    for step in read_steps(path, longest):
        if (room := room - parts.tree_of(step).follow(step)) < 0:
            step.refuse("more regions are open than a file of this length can close")
    parts.finish()
    rechecked = 0 if precise is None else parts.recheck(precise)
    score, sizes = parts.best_sum()
    bound = score + in_units + 2.0**-49 * (abs(score) + abs(in_units)) if math.isfinite(score) else score
    bound = max(bound, -math.inf if value is None else value)
    if not bound <= claimed + BOUND_TOLERANCE + doubt:
        asserted = f"the bound {claimed:.9f}" if claim.has("bound") else "that there is no subset"
        raise RefusalError(f"it claims {asserted}, but proves only {bound:.9f}: see {parts.blame(sizes)}")
    return Proved(subset, value, bound, sum(tree.nodes for tree in parts.trees.values()), rechecked)


def _longest_line(header: Header) -> int:
    problem, n = header.problem, header.problem.matrix.n
    table = 11 * min(n, SWEPT_ORDER) * min(problem.size, SWEPT_SIZE)
    transform = 6 * min(n, MOST_CLUSTERED) ** 2
    return 1000 + 100 * n + max(table, transform) + (0 if problem.rows is None else 40 * len(problem.rows))


def _claimed_subset(
    claim: Record, header: Header, judge: Judge, in_units: float
) -> tuple[Indices | None, float | None, float]:
    """With its value, and how far a solver that rounds the matrix's entries may be off near it."""
    if not (claim.has("subset") or claim.has("value")):
        return None, None, 0.0
    problem, matrix = header.problem, header.problem.matrix
    subset = np.sort(claim.indices("subset", matrix.n))
    is_allowed = np.isin(subset, matrix.members).all() and np.isin(header.include, subset).all()
    if not (is_allowed and problem.admits(subset)):
        claim.refuse(f"the subset does not have {problem.size} members, or it breaks a constraint")
    value, claimed = judge.claimed(problem, subset) + in_units, claim.number("value")
    doubt = 0.0
    if matrix.double_error:
        inflation = len(subset) * float((1 / subset_score(matrix, subset)[1]).sum())
        doubt = matrix.double_error * matrix.maker.whole.blur * inflation
        doubt = float(np.fmin(doubt, FORMULA_DOUBT if matrix.maker.whole.error else STATED_DOUBT))
    if not abs(value - claimed) <= VALUE_TOLERANCE + doubt:
        claim.refuse(f"the subset has the value {value:.9f}, not {claimed:.9f}")
    return subset, value, doubt
