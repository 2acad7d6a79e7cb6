"""A region as a smaller problem: log det C_S = log det C_F + log det (C / F)_T, for S = F + T."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from mesp_bnc.certificate.arithmetic import DOUBLE, Double, Numbers, nominal_rounding
from mesp_bnc.problem.arrays import Floats, Indices, Mask
from mesp_bnc.problem.factor import REFINE_SHARE
from mesp_bnc.problem.problem import Problem
from mesp_bnc.problem.tolerances import SINGULAR_SHARE

OUT, IN = 0, 1

# Twice the solver's, so that a verdict of "singular" does not hang on the last bits.
NEGLIGIBLE_SHARE = 2 * SINGULAR_SHARE

# Only the tightest rows that fit in this many entries are used. Leaving rows out proves less, never more.
ROW_ENTRIES = 4_000_000


class Reduced:
    """The Schur complement of ``chosen`` on ``free``. Raises LinAlgError if ``chosen`` is singular.

    The diagonal is raised first, by the matrix's slack and the rounding of a factorisation.
    That makes it positive definite, and can only raise a determinant.
    """

    def __init__(self, problem: Problem, chosen: Indices, free: Indices, arithmetic: Double = DOUBLE) -> None:
        self.problem, self.chosen, self.free, self.arithmetic = problem, chosen, free, arithmetic
        self.size = problem.size - len(chosen)
        matrix, of = problem.matrix, arithmetic.of
        inflation = 1 + nominal_rounding(problem.size) + matrix.slack
        self.diagonal: Numbers = of(matrix.diagonal[free]) * inflation
        self.pivots: Numbers = np.empty(0)
        self.explained: Numbers = np.empty((0, len(free)))
        self.offset: Any = 0.0
        if len(chosen):
            block = of(matrix.principal(chosen))
            block.flat[:: len(chosen) + 1] *= inflation
            factor = arithmetic.cholesky(block)
            self.pivots, self.offset = factor.diagonal() ** 2, arithmetic.log_det(factor)
            self.explained = arithmetic.solve(factor, of(matrix.block(chosen, free)))
            self.diagonal -= (self.explained * self.explained).sum(axis=0)

    def rows(self, positions: Indices) -> Numbers:
        rows = self.arithmetic.of(self.problem.matrix.block(self.free[positions], self.free))
        rows -= self.explained[:, positions].T @ self.explained
        rows[np.arange(len(positions)), positions] = self.diagonal[positions]
        return rows

    @cached_property
    def entries(self) -> Numbers:
        entries = self.arithmetic.of(self.problem.matrix.principal(self.free))
        entries -= self.explained.T @ self.explained
        entries.flat[:: len(self.free) + 1] = self.diagonal
        return entries

    def singular_with(self) -> Mask:
        """The free candidates that would make ``chosen`` singular."""
        variances = self.problem.matrix.diagonal
        if np.any(self.pivots <= NEGLIGIBLE_SHARE * variances[self.chosen]):
            return np.ones(len(self.free), dtype=bool)
        return self.diagonal <= NEGLIGIBLE_SHARE * variances[self.free]


def subset_bound(problem: Problem, subset: Indices) -> float:
    """One subset's score, with a margin for its rounding; -inf if it is singular or not admitted."""
    if not problem.admits(subset):
        return -math.inf
    return problem.score(subset) + DOUBLE.rounding(len(subset)) / REFINE_SHARE


def binding_rows(problem: Problem, chosen: Indices, free: Indices) -> tuple[Floats, Floats]:
    """The side constraints that can still be broken, as A x <= room on the free candidates."""
    if problem.rows is None:
        return np.empty((0, len(free))), np.empty(0)
    room = problem.rows.room(chosen)
    spare = room - np.minimum(problem.rows.most(free), problem.size - len(chosen))
    tightest = np.argsort(spare, kind="stable")[: math.ceil(ROW_ENTRIES / len(free))]
    numbers = tightest[spare[tightest] < 0]
    return problem.rows.block(numbers, free), room[numbers]


def ruled_out(uses: Floats, room: Floats, size: int, error: float) -> Mask:
    """By side and candidate: whether even the cheapest choice of ``size`` then breaks a row."""
    cheapest = np.sort(uses, axis=1)
    excess = (cheapest[:, :size].sum(axis=1) - room - error)[:, None]
    if_out = excess + np.maximum(cheapest[:, [size]] - uses, 0)
    if_in = excess + np.maximum(uses - cheapest[:, [size - 1]], 0)
    return np.stack([(if_out > 0).any(axis=0), (if_in > 0).any(axis=0)])
