"""Conditioning a covariance on the candidates that are already measured."""

import numpy as np
from scipy.linalg import solve_triangular

from mesp_bnc.problem.arrays import Floats, Indices
from mesp_bnc.problem.definite import measure_slack, pivots, rank_tolerance
from mesp_bnc.problem.implicit import Downdated, Implicit
from mesp_bnc.problem.matrix import Covariance, Dense
from mesp_bnc.problem.tolerances import rounding


def conditioned(matrix: Covariance, given: Indices) -> tuple[Covariance, Indices]:
    """The Schur complement, of the same order, and those of ``given`` that the others already determine.

    A candidate that is left with no variance to speak of gets a row of zeros.
    """
    tolerance = rank_tolerance(matrix)
    basis, rows = pivots(matrix, given, len(given), matrix.diagonal, tolerance)
    left = matrix.diagonal - np.einsum("ij,ij->j", rows, rows)
    left[left <= tolerance * matrix.diagonal] = 0
    left[given] = 0
    redundant = np.setdiff1d(given, basis)
    slack = _inherited_slack(matrix, basis, rows, left)
    if isinstance(matrix, Implicit):
        kept = left > 0  # noise on the diagonal outlasts conditioning, and makes up for the errors
        slack -= np.min(np.broadcast_to(matrix.added, matrix.n)[kept] / left[kept], initial=1.0)
        slack = max(float(slack), matrix.slack)
        return Downdated(matrix, np.ascontiguousarray(rows.T), left, slack), redundant
    assert isinstance(matrix, Dense)
    entries = rows.T @ rows
    np.subtract(matrix.entries, entries, out=entries)
    entries[left == 0] = entries[:, left == 0] = 0
    np.fill_diagonal(entries, left)
    return Dense(entries, measure_slack(entries, slack) or slack), redundant


def _inherited_slack(matrix: Covariance, basis: Indices, rows: Floats, left: Floats) -> float:
    """A slack for the Schur complement S, without forming it.

    With D = Diag(C) and B the regression on the basis G, x'Sx is C's quadratic form at (x, -Bx), and so
    at least -t (x'Dx + |D_G^1/2 B x|^2), where t is C's slack plus the rounding of the elimination.
    """
    kept = np.flatnonzero(left)
    if not len(kept) or not len(basis):
        return matrix.slack
    weights = solve_triangular(rows[:, basis], rows[:, kept], overwrite_b=True)
    weights *= np.sqrt(matrix.diagonal[basis, None])
    weights /= np.sqrt(left[kept])
    growth = np.max(matrix.diagonal[kept] / left[kept]) + np.linalg.eigvalsh(weights @ weights.T)[-1]
    return float((matrix.slack + rounding(matrix.n)) * growth)
