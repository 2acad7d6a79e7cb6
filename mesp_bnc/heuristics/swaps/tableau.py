"""Every swap of one member for one outsider, priced at once."""

from typing import Self

import numpy as np

from mesp_bnc.problem.matrices.factor import inverse_factor
from mesp_bnc.problem.problem import Problem
from mesp_bnc.problem.tolerances import EPS, SINGULAR_SHARE
from mesp_bnc.support.arrays import Floats, Indices

# Each update adds rounding error, so a tableau is rebuilt from the matrix after this many swaps.
SWAPS_PER_TABLEAU = 100

# In mixed units, or near singularity, updates can fail. That is no news: results are scored afresh.
quietly = np.errstate(all="ignore")

Swap = tuple[int, int]  # the member's slot, and the outsider's column


def eligible(problem: Problem) -> Indices:
    """The candidates that are not forced out, sorted."""
    return np.delete(np.arange(problem.n), problem.exclude)


class Tableau:
    """A subset S within a sorted pool of candidates, one column each.

    It holds B = C[S,S]^-1, the regression coefficients A = B C[S,:] and the variances r given S.
    """

    def __init__(self, problem: Problem, subset: Indices, pool: Indices, inverse: Floats) -> None:
        self.problem = problem
        self.pool = pool
        self.members = np.searchsorted(pool, subset)  # the column in each slot
        self.forced = np.flatnonzero(np.isin(subset, problem.include)) if len(problem.include) else None
        variances = problem.matrix.diagonal[pool]
        whitened = inverse @ problem.matrix.block(subset, pool)
        self.precision = inverse.T @ inverse
        self.coefficients = inverse.T @ whitened
        self.residuals = variances - np.einsum("ij,ij->j", whitened, whitened)
        self.noise = SINGULAR_SHARE * variances

    @classmethod
    def of(cls, problem: Problem, subset: Indices, pool: Indices) -> Self | None:
        """The tableau of a subset of the pool, or None if the subset is singular."""
        subset = np.sort(subset)
        inverse = inverse_factor(problem.matrix.principal(subset))
        return None if inverse is None else cls(problem, subset, pool, inverse)

    @property
    def subset(self) -> Indices:
        return np.sort(self.pool[self.members])

    def gains(self) -> Floats:
        """The factor by which each swap improves the objective; 0 where it is not a move.

        Swapping i for j multiplies the determinant by ρ = B_ii r_j + A_ij², and adds
        (B_ii (1 + |A_j|²) - 2 (BA)_ij A_ij - (B²)_ii r_j) / ρ to the trace of the inverse.
        """
        b, a = self.precision, self.coefficients
        residuals = self.residuals * (self.residuals > self.noise)
        gains: Floats = a * a
        gains += b.diagonal()[:, None] * residuals
        if self.problem.objective == "trace":
            gains *= b.trace()
            after = gains - 2 * (b @ a) * a
            after += b.diagonal()[:, None] * (1 + np.einsum("ij,ij->j", a, a))
            after -= np.einsum("ij,ij->i", b, b)[:, None] * residuals
            gains /= np.maximum(after, EPS * gains + np.finfo(float).tiny)  # rounding can cancel it all
        gains[:, self.members] = 0
        if self.forced is not None:
            gains[self.forced] = 0
        return gains

    def best(self, merits: Floats, least: float = 0.0) -> Swap | None:
        """The swap of most merit, above ``least``, in which the newcomer has variance of its own."""
        slot, column = divmod(int(merits.argmax()), len(self.pool))
        if merits[slot, column] > least and not self._pivot(slot, column) > self.noise[column]:
            pivots = self.residuals + self.coefficients**2 / self.precision.diagonal()[:, None]
            merits = np.where(pivots > self.noise, merits, 0)
            slot, column = divmod(int(merits.argmax()), len(self.pool))
        return (slot, column) if merits[slot, column] > least else None

    def swap(self, slot: int, column: int) -> None:
        """A rank-one update takes the member out, and another puts the newcomer in: O(ns) in all."""
        b, a = self.precision, self.coefficients
        pivot = self._pivot(slot, column)
        covariances = self.problem.matrix.block(self.pool[column : column + 1], self.pool)[0]
        released = a[slot] / b[slot, slot]
        unexplained = covariances - covariances[self.members] @ a + a[slot, column] * released
        leaving = b[slot].copy()
        entering = a[:, column] - released[column] * leaving
        entering[slot] = -1
        taken = unexplained / pivot
        self.residuals += a[slot] * released - unexplained * taken
        directions = np.array([leaving, entering]).T
        a -= directions @ np.array([released, taken])
        b -= directions @ np.array([leaving / leaving[slot], entering / -pivot])
        self.members[slot] = column

    def _pivot(self, slot: int, column: int) -> float:
        """The newcomer's variance, given the members that stay."""
        return float(
            self.residuals[column] + self.coefficients[slot, column] ** 2 / self.precision[slot, slot]
        )
