"""Covariances that are computed a block at a time, and never formed."""

import math
from abc import abstractmethod
from collections.abc import Callable

import numpy as np

from mesp_bnc.problem.arrays import Floats, Indices
from mesp_bnc.problem.matrix import Covariance, Dense
from mesp_bnc.problem.tolerances import rounding

# Up to this order, holding the matrix whole costs little and is faster.
SMALL_ORDER = 2000

# Beyond this many length scales every kernel is 0, and infinity times 0 is avoided.
FAR = 1e3

# Correlation as a function of the distance r, in length scales.
KERNELS: dict[str, Callable[[Floats], Floats]] = {
    "exponential": lambda r: np.exp(-r),
    "matern32": lambda r: (1 + math.sqrt(3) * r) * np.exp(-math.sqrt(3) * r),
    "matern52": lambda r: (1 + r * (math.sqrt(5) + 5 / 3 * r)) * np.exp(-math.sqrt(5) * r),
    "gaussian": lambda r: np.exp(-0.5 * r * r),
}


class Implicit(Covariance):
    added: Floats | float = 0.0  # the part of the diagonal that the matrix is semidefinite without

    @abstractmethod
    def entries(self, rows: Indices, columns: Indices | slice) -> Floats:
        """A new block, which need be right only off the diagonal of C."""

    def rows(self, rows: Indices) -> Floats:
        block = self.entries(rows, slice(None))
        block[np.arange(len(rows)), rows] = self.diagonal[rows]
        return block

    def block(self, rows: Indices, columns: Indices) -> Floats:
        if 2 * len(columns) > self.n:  # cheaper than gathering the columns' data
            return self.rows(rows).take(columns, axis=1)
        block = self.entries(rows, columns)
        np.copyto(block, self.diagonal[rows, None], where=rows[:, None] == columns)
        return block

    def formed(self) -> Dense:
        """The same matrix, held whole and exactly symmetric."""
        entries = self.rows(np.arange(self.n))
        for i in range(self.n):
            entries[i, i + 1 :] = entries[i + 1 :, i]
        return Dense(entries, self.slack)


class Gram(Implicit):
    """F F' plus a diagonal that is not negative."""

    def __init__(self, factor: Floats, added: Floats | float = 0.0) -> None:
        self.factor = factor
        self.added = added
        self.diagonal = np.einsum("ij,ij->i", factor, factor) + added
        self.slack = rounding(len(factor) + math.isqrt(factor.shape[1]))

    def entries(self, rows: Indices, columns: Indices | slice) -> Floats:
        return self.factor[rows] @ self.factor[columns].T


class Kernel(Implicit):
    """``variance`` times a kernel of the distances between points, which are in length scales, plus noise."""

    def __init__(self, points: Floats, kernel: str, variance: float = 1.0, noise: float = 0.0) -> None:
        self.points = points
        self.kernel = kernel
        self.variance = variance
        self.added = noise
        self.diagonal = np.full(len(points), variance + noise)
        self.slack = rounding(len(points) + points.shape[1])

    def entries(self, rows: Indices, columns: Indices | slice) -> Floats:
        from scipy.spatial.distance import cdist

        block: Floats = cdist(self.points[rows], self.points[columns])
        flat = block.reshape(-1)
        for start in range(0, len(flat), 1 << 15):  # the temporaries stay in the cache
            part = flat[start : start + (1 << 15)]
            part[:] = self.variance * KERNELS[self.kernel](np.minimum(part, FAR))
        return block


class Downdated(Implicit):
    """C - L L', with the rows and columns outside ``kept`` set to zero."""

    def __init__(self, whole: Implicit, factor: Floats, diagonal: Floats, slack: float) -> None:
        self.whole = whole
        self.factor = factor
        self.diagonal = diagonal
        self.kept = diagonal > 0
        self.slack = slack

    def entries(self, rows: Indices, columns: Indices | slice) -> Floats:
        block = self.whole.entries(rows, columns)
        block -= self.factor[rows] @ self.factor[columns].T
        block[~self.kept[rows]] = 0
        block[:, ~self.kept[columns]] = 0
        return block
