"""Kernels of the inner products between rows of features."""

import numpy as np

from mesp_bnc.certificate.checker.arrays import Floats, Indices, Numbers
from mesp_bnc.certificate.checker.matrix.fields import Field
from mesp_bnc.certificate.checker.matrix.sources import ROUNDOFF, Source


class Linear(Source):
    """p_ij = x_i · x_j, plus noise. Each row is held as a power of two, times a row at most 1 long."""

    error = 8 * ROUNDOFF

    def __init__(self, field: Field, features: Floats, noise: float) -> None:
        exponents = np.frexp(np.abs(features).max(axis=1))[1]
        exponents += np.frexp(np.linalg.norm(np.ldexp(features, -exponents[:, None]), axis=1))[1]
        self.field, self.noise = field, field.of(noise)
        self.is_zero = np.count_nonzero(features, axis=1) == 0
        self.sizes = field.of(np.ldexp(1.0, exponents))
        self.rows = field.of(np.ascontiguousarray(features)) / self.sizes[:, None]
        self.squares = (self.rows * self.rows).sum(axis=1)

    def variances(self, candidates: Indices) -> Numbers:
        return np.asarray(
            self.squares[candidates] * self.sizes[candidates] * self.sizes[candidates] + self.noise
        )

    def covariances(self, rows: Indices, columns: Indices) -> Numbers:
        products = self.field.gram(self.rows[rows], self.rows[columns])
        return np.asarray(products * self.sizes[rows, None] * self.sizes[columns])


class Tanimoto(Linear):
    """p_ij / (p_ii + p_jj - p_ij), or 0 beside a row of zeros; plus noise."""

    error = 16 * ROUNDOFF

    def variances(self, candidates: Indices) -> Numbers:
        return np.asarray(self.field.of(1.0 - self.is_zero[candidates]) + self.noise)

    def covariances(self, rows: Indices, columns: Indices) -> Numbers:
        products = self.field.gram(self.rows[rows], self.rows[columns])
        squares, ratios = self.squares + self.is_zero * 1.0, self.sizes[rows, None] / self.sizes[columns]
        return np.asarray(products / (squares[rows, None] * ratios + squares[columns] / ratios - products))


FEATURE_KERNELS = {"linear": Linear, "tanimoto": Tanimoto}
