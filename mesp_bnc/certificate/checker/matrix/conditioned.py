"""The Schur complement on the candidates that are given."""

import math

import numpy as np
from scipy.linalg import solve_triangular

from mesp_bnc.certificate.checker.arrays import Indices, Numbers
from mesp_bnc.certificate.checker.matrix.fields import DOUBLES, rough
from mesp_bnc.certificate.checker.matrix.sources import ROUNDOFF, Source

# A candidate that those given leave no more than this share of its variance has none.
NO_SHARE = 1e-200

# Doubles cannot tell a share below this from none.
DOUBLE_SHARE = 1e-13


class Conditioned(Source):
    """Those given are eliminated by turns, first the one that is left the greatest share of its variance.

    Their block is then L D L', with a unit lower triangular L and the ``pivots`` in D.
    """

    def __init__(self, whole: Source, given: Indices) -> None:
        field = self.field = whole.field
        self.whole, self.error = whole, whole.error
        given = given[rough(whole.variances(given)) > 0]
        block = whole.block(given, given)
        left, variances = block.diagonal().copy(), block.diagonal()
        factor, taken = block.copy(), list[int]()
        while len(taken) < len(given):
            shares = field.upper(left / variances if field is DOUBLES else abs(left / variances))
            shares[taken] = -math.inf
            j, count = int(shares.argmax()), len(taken)
            if shares[j] <= (DOUBLE_SHARE if field is DOUBLES else NO_SHARE):
                self.error = math.inf
                break
            row = block[j] - field.product(factor[None, :count, j] * left[taken], factor[:count])[0]
            factor[count], taken = row / left[j], [*taken, j]
            is_waiting = np.isin(np.arange(len(given)), taken, invert=True)
            left[is_waiting] -= (row * factor[count])[is_waiting]
        self.basis, self.pivots, self.factor = given[taken], left[taken], factor[: len(taken), taken].T
        if field is not DOUBLES:
            identity = np.eye(len(taken))
            self.factor = field.inverse(np.where(np.tri(len(taken), k=-1) > 0, self.factor, identity))

    def _explained(self, candidates: Indices) -> Numbers:
        """L^-1 C[given, candidates]."""
        block = self.whole.block(self.basis, candidates)
        return self._solved(block) if self.field is DOUBLES else self.field.product(self.factor, block)

    def _solved(self, block: Numbers, trans: int = 0) -> Numbers:
        if not block.size:
            return block
        return np.asarray(solve_triangular(self.factor, block, trans, True, True, check_finite=False))

    def variances(self, candidates: Indices) -> Numbers:
        explained = self._explained(candidates)
        return np.asarray(
            self.whole.variances(candidates) - (explained * explained / self.pivots[:, None]).sum(axis=0)
        )

    def covariances(self, rows: Indices, columns: Indices) -> Numbers:
        explained = self.field.product(self._explained(rows).T / self.pivots, self._explained(columns))
        return np.asarray(self.whole.covariances(rows, columns) - explained)

    def error_among(self, candidates: Indices) -> float:
        """In doubles, the regression on those given magnifies the errors of the entries."""
        left = self.variances(candidates)
        if self.error == math.inf or not np.all(left > 0):
            return math.inf
        weights = np.abs(self._solved(self._explained(candidates) / self.pivots[:, None], trans=1))
        reach = (
            np.sqrt(self.whole.variances(candidates)) + np.sqrt(self.whole.variances(self.basis)) @ weights
        )
        return (self.error + ROUNDOFF * (len(self.basis) + 4)) * float(np.max(reach**2 / left, initial=1))
