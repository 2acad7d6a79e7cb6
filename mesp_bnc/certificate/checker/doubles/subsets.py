"""The score of one subset: in doubles where they will do, and otherwise with more digits."""

import math
from contextlib import suppress
from typing import TYPE_CHECKING, cast

import numpy as np
from scipy.linalg import lapack

from mesp_bnc.certificate.checker.arithmetic import rounding
from mesp_bnc.certificate.checker.arrays import Floats, Indices
from mesp_bnc.certificate.checker.matrix.fields import rough
from mesp_bnc.certificate.checker.matrix.made import LITTLE_WORK, Matrix
from mesp_bnc.certificate.checker.problem import NEGLIGIBLE_SHARE, Problem

if TYPE_CHECKING:
    from mesp_bnc.certificate.checker.matrix.balls import Balls

# How far off a score in doubles may be; and how far, before more digits are used however long they take.
CLOSE, TOO_FAR = 2e-9, 2e-7


def subset_bound(problem: Problem, subset: Indices, enough: float, of_trace: bool = False) -> float:
    """A bound on the score, sharp unless it is under ``enough``; -inf if the subset does not count."""
    if not problem.admits(subset):
        return -math.inf
    matrix, size = problem.matrix, len(subset)
    diagonal = matrix.diagonal[subset] * (1 + rounding(size) + size * matrix.error)
    drifts = problem.drift * matrix.ceilings[subset]
    score, shares = _in_doubles(matrix, subset, diagonal + drifts)
    if shares.min(initial=1) <= NEGLIGIBLE_SHARE:
        return -math.inf
    rough_score = trace_score(matrix, subset, shares) if of_trace else score
    if not (rough_score <= enough or _will_do(matrix, shares)):
        score, shares = _in_balls(matrix, subset, drifts)
    if shares.min(initial=1) <= NEGLIGIBLE_SHARE:
        return -math.inf
    if of_trace:
        return trace_score(matrix, subset, shares) * (1 - rounding(size))
    return score + rounding(0) * (size + float(np.abs(np.log(matrix.diagonal[subset])).sum()))


def subset_score(matrix: Matrix, subset: Indices) -> tuple[float, Floats]:
    """The score, and the share of its variance that the others leave each member."""
    score, shares = _in_doubles(matrix, subset, matrix.diagonal[subset])
    if score > -math.inf and not _will_do(matrix, shares):
        return _in_balls(matrix, subset)
    return score, shares


def trace_score(matrix: Matrix, subset: Indices, shares: Floats) -> float:
    """Minus the trace of the inverse."""
    return -float((1 / (shares * matrix.diagonal[subset])).sum())


def _will_do(matrix: Matrix, shares: Floats) -> bool:
    size = len(shares)
    doubt = (rounding(size) + size * matrix.error) * (1 / shares).sum()
    return bool(doubt < (CLOSE if size**3 / 20 + matrix.maker.recipe.work(size) < LITTLE_WORK else TOO_FAR))


def _in_doubles(matrix: Matrix, subset: Indices, diagonal: Floats) -> tuple[float, Floats]:
    if not len(subset):
        return 0.0, np.empty(0)
    block = matrix.principal(subset)
    block.flat[:: len(subset) + 1] = diagonal
    factor, failed = lapack.dpotrf(block, lower=1)
    if failed or not matrix.diagonal[subset].all():
        return -math.inf, np.zeros(len(subset))
    inverse = lapack.dtrtri(factor, lower=1)[0]
    return 2 * math.fsum(np.log(factor.diagonal())), 1 / (
        (inverse * inverse).sum(axis=0) * matrix.diagonal[subset]
    )


def _in_balls(matrix: Matrix, subset: Indices, drifts: Floats | float = 0.0) -> tuple[float, Floats]:
    source = matrix.maker.precise(subset, len(subset))
    field = cast("Balls", source.field)
    with field.active(), suppress(np.linalg.LinAlgError):
        block = source.block(subset, subset) / matrix.unit
        block[np.diag_indices(len(subset))] += drifts
        if (determinant := field.determinant(block)) > 0:
            return float(determinant.log()), rough(1 / (field.inverse(block).diagonal() * block.diagonal()))
    return -math.inf, np.zeros(len(subset))
