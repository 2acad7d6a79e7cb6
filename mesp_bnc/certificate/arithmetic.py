"""The checker's formulas run in double precision, or in 50 digits on arrays of mpmath numbers."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import blas, lapack

from mesp_bnc.problem.extras import require

Numbers = NDArray[Any]

DIGITS = 50


class Double:
    epsilon = 2.0**-52

    def rounding(self, terms: int) -> float:
        """The relative error allowed to an inner product: twice the worst case, half the solver's."""
        return self.epsilon * (terms + 16)

    def of(self, numbers: Numbers) -> Numbers:
        return numbers

    def log(self, numbers: Numbers) -> Numbers:
        return np.asarray(np.log(numbers))

    def cholesky(self, matrix: Numbers) -> Numbers:
        """The lower triangular L with LL' = matrix."""
        factor, failed = lapack.dpotrf(matrix.T, lower=1)
        if failed:
            raise np.linalg.LinAlgError("a matrix is not positive definite")
        return np.asarray(factor)

    def solve(self, factor: Numbers, right: Numbers) -> Numbers:
        """L^-1 right."""
        return np.asarray(blas.dtrsm(1.0, factor, right.T, side=1, lower=1, trans_a=1).T)

    def invert(self, factor: Numbers) -> Numbers:
        return np.asarray(lapack.dtrtri(factor, lower=1)[0])

    def log_det(self, factor: Numbers) -> Any:
        """Of LL'."""
        return 2 * self.log(factor.diagonal()).sum()


class Precise(Double):
    epsilon = 10.0**-DIGITS

    def __init__(self) -> None:
        self.context = require("mpmath", "precise").MPContext()
        self.context.dps = DIGITS

    def of(self, numbers: Numbers) -> Numbers:
        return np.asarray(np.frompyfunc(self.context.mpf, 1, 1)(numbers))

    def log(self, numbers: Numbers) -> Numbers:
        return np.asarray(np.frompyfunc(self.context.log, 1, 1)(numbers))

    def cholesky(self, matrix: Numbers) -> Numbers:
        factor = self.of(np.zeros(matrix.shape))
        for j in range(len(matrix)):
            column = matrix[j:, j] - factor[j:, :j] @ factor[j, :j]
            if not column[0] > 0:
                raise np.linalg.LinAlgError("a matrix is not positive definite")
            factor[j:, j] = column / self.context.sqrt(column[0])
        return factor

    def solve(self, factor: Numbers, right: Numbers) -> Numbers:
        solved = right.copy()
        for i in range(len(factor)):
            solved[i] = (right[i] - factor[i, :i] @ solved[:i]) / factor[i, i]
        return solved

    def invert(self, factor: Numbers) -> Numbers:
        return self.solve(factor, self.of(np.eye(len(factor))))


DOUBLE = Double()


def nominal_rounding(terms: int) -> float:
    """A constant of the format, whatever the arithmetic: it says which matrix and which cut are meant."""
    return 2.0**-51 * (terms + 16)
