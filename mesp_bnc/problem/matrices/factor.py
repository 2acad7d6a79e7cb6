"""The objective of one subset, accurate even when its submatrix is badly conditioned."""

import numpy as np

from mesp_bnc.linalg.routines import lapack
from mesp_bnc.problem.tolerances import SINGULAR_SHARE
from mesp_bnc.support.arrays import Floats

# Below this share of variance, a plain Cholesky factor loses more than about 1e-11 of the objective.
REFINE_SHARE = 1e-4


def inverse_factor(block: Floats, tail: Floats | None = None) -> Floats | None:
    """The lower triangular T with T'T = block^-1, or None if the block is numerically singular.

    ``tail`` is what rounding took from the block's entries.
    """
    variances = block.diagonal()
    if not np.all(variances > 0):
        return None
    scale = np.exp2(-np.ceil(np.log2(variances) / 2))  # powers of two scale without rounding
    scaled = block * scale * scale[:, None]
    factor, failed = lapack.dpotrf(scaled, lower=True)
    if failed:
        return None
    inverse: Floats = lapack.dtrtri(factor, lower=True)[0]
    least_share = _least_share(inverse, scaled)
    if SINGULAR_SHARE / 2 < least_share < REFINE_SHARE:
        residual = _residual(scaled, factor) + (0 if tail is None else tail * scale * scale[:, None])
        correction, failed = lapack.dpotrf(np.eye(len(block)) + inverse @ residual @ inverse.T, lower=True)
        if failed:
            return None
        inverse = lapack.dtrtri(correction, lower=True)[0] @ inverse
        least_share = _least_share(inverse, scaled)
    return inverse * scale if least_share > SINGULAR_SHARE else None


def _least_share(inverse: Floats, block: Floats) -> float:
    return float(1 / np.max(np.einsum("ij,ij->j", inverse, inverse) * block.diagonal()))


def _residual(block: Floats, factor: Floats) -> Floats:
    """block - LL' to about 77 bits. L's rows are at most 1 long, so its leading 25 bits multiply exactly."""
    head = np.round(factor * 2.0**25) / 2.0**25
    tail = factor - head
    residual: Floats = (block - head @ head.T) - head @ tail.T - tail @ factor.T
    return residual
