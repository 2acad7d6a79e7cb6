"""Double precision: its factorisations, and the errors that they are allowed."""

import numpy as np
from scipy.linalg import lapack

from mesp_bnc.certificate.checker.arrays import Floats

EPSILON = 2.0**-52


def rounding(terms: int) -> float:
    """The relative error allowed to an inner product: twice the worst case, half the solver's."""
    return EPSILON * (terms + 16)


def nominal_rounding(terms: int) -> float:
    """A constant of the format, whatever the arithmetic: it says which matrix and which cut are meant."""
    return 2.0**-51 * (terms + 16)


def cholesky(matrix: Floats) -> Floats:
    """The lower triangular L with LL' = matrix."""
    factor, failed = lapack.dpotrf(matrix.T, lower=1)
    if failed:
        raise np.linalg.LinAlgError("a matrix is not positive definite")
    return np.asarray(factor)


def inverse_of(factor: Floats) -> Floats:
    return np.asarray(lapack.dtrtri(factor, lower=1)[0])


def log_det(factor: Floats) -> float:
    """Of LL'."""
    return 2 * float(np.log(factor.diagonal()).sum())
