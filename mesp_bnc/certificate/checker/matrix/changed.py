"""Matrices that are made from another: with its variances scaled, or its inverse."""

import math

import numpy as np

from mesp_bnc.certificate.checker.arrays import Indices, Numbers
from mesp_bnc.certificate.checker.matrix.fields import DOUBLES
from mesp_bnc.certificate.checker.matrix.sources import ROUNDOFF, Source


class Raised(Source):
    """Each variance is raised by this share of itself."""

    def __init__(self, inner: Source, share: float) -> None:
        self.inner, self.field, self.share = inner, inner.field, share
        self.error, self.blur = inner.error + 2 * ROUNDOFF, inner.blur

    def variances(self, candidates: Indices) -> Numbers:
        variances = self.inner.variances(candidates)
        return np.asarray(variances + variances * self.share)

    def covariances(self, rows: Indices, columns: Indices) -> Numbers:
        return self.inner.covariances(rows, columns)


class Inverted(Source):
    """The inverse of the block of some sorted candidates. In balls, that must be positive definite."""

    def __init__(self, inner: Source, among: Indices) -> None:
        self.field, self.among, block = inner.field, among, inner.block(among, among)
        try:
            self.entries = self.field.definite_inverse(block)
        except np.linalg.LinAlgError:
            if self.field is not DOUBLES:
                raise
            self.entries, self.error = np.eye(len(among)), math.inf  # so balls will be used
            return
        if self.field is DOUBLES:
            reach = np.abs(self.entries) @ np.sqrt(block.diagonal())
            magnification = float(np.max(reach**2 / self.entries.diagonal(), initial=1))
            self.error = (ROUNDOFF * (len(among) + 16) + inner.error_among(among)) * magnification

    def variances(self, candidates: Indices) -> Numbers:
        return np.asarray(self.entries.diagonal()[self.among.searchsorted(candidates)])

    def covariances(self, rows: Indices, columns: Indices) -> Numbers:
        return np.asarray(
            self.entries[np.ix_(self.among.searchsorted(rows), self.among.searchsorted(columns))]
        )
