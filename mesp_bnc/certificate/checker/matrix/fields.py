"""The kinds of number that a matrix can be made in. Here are the doubles; ``balls`` has the enclosures."""

from contextlib import AbstractContextManager
from typing import Any

import numpy as np
from scipy.linalg import blas, cho_factor, cho_solve

from mesp_bnc.certificate.checker.arithmetic import cholesky, log_det, rounding
from mesp_bnc.certificate.checker.arrays import Floats, Numbers


class Field:
    """Its numbers may be worked with only while it is ``active``."""

    def active(self) -> AbstractContextManager[Any]:
        return np.errstate(all="ignore")

    def rounding(self, terms: int) -> float:
        """The margin for an inner product."""
        return rounding(terms)

    def of(self, numbers: Any) -> Any:
        return numbers

    def upper(self, numbers: Any) -> Floats:
        return rough(numbers)

    def split(self, numbers: Any) -> tuple[Floats, Floats]:
        """Doubles, and how far from them the numbers may be."""
        return rough(numbers), np.zeros(np.shape(numbers))

    def log_above(self, numbers: Floats) -> Floats:
        """Doubles that are no less than the logarithms; -inf from 0 down."""
        logs = np.log(np.maximum(numbers, 0))
        return np.asarray(logs * (1 + rounding(0) * np.sign(logs)))

    def root(self, numbers: Any) -> Any:
        return np.sqrt(numbers)

    def sine(self, degrees: Numbers) -> Numbers:
        return np.asarray(np.sin(np.radians(degrees)))

    def share(self, part: Any, whole: Any) -> Any:
        """The ratio, kept between 0 and 1."""
        return 1.0 if part >= whole else max(part / whole, 0.0)

    def product(self, left: Numbers, right: Numbers) -> Numbers:
        return np.asarray(left @ right)

    def gram(self, left: Numbers, right: Numbers) -> Numbers:
        """The inner products of rows that are at most 1 long, each to one rounding."""
        heads = [np.round(rows * 2.0**25) / 2.0**25 for rows in (left, right)]  # these multiply exactly
        tails = heads[0] @ (right - heads[1]).T + (left - heads[0]) @ right.T
        return np.asarray(heads[0] @ heads[1].T + tails)

    def log_volume_below(self, matrix: Floats) -> float:
        """No more than log |det|. Raises LinAlgError if the matrix may be singular."""
        magnification = np.linalg.norm(matrix, axis=1) @ np.linalg.norm(np.linalg.inv(matrix), axis=0)
        log = np.linalg.slogdet(matrix)[1]
        return float(log - rounding(len(matrix)) * (magnification + abs(log)))

    def eliminated(self, matrix: Numbers, links: Numbers) -> tuple[Any, Numbers, Numbers]:
        """Of a positive definite matrix M: log det M, and U and V with U'V = links' M^-1 links."""
        if not len(matrix):
            return 0.0, links, links
        factor = cholesky(matrix)
        solved = blas.dtrsm(1.0, factor, links, lower=1)
        return log_det(factor), solved, solved

    def factor_diagonal(self, matrix: Numbers) -> Numbers:
        """Of the Cholesky factor. Raises LinAlgError unless the matrix is positive definite."""
        return cholesky(matrix).diagonal() if len(matrix) else np.empty(0)

    def inverse(self, matrix: Numbers) -> Numbers:
        """Of a positive definite matrix; otherwise it may raise LinAlgError."""
        inverse = cho_solve(cho_factor(matrix, check_finite=False), np.eye(len(matrix)), check_finite=False)
        return np.asarray(inverse / 2 + inverse.T / 2)

    def definite_inverse(self, matrix: Numbers) -> Numbers:
        """Raises LinAlgError unless the matrix is positive definite."""
        return self.inverse(matrix)


DOUBLES = Field()


def rough(numbers: Any) -> Floats:
    return np.asarray(numbers, dtype=float)
