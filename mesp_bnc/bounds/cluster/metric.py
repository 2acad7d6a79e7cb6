"""Where the transform T of a node's cluster bound starts: at linx's, or at an ancestor's."""

import numpy as np
from scipy.linalg import lapack

from mesp_bnc.bounds.cut import Metric, Witness
from mesp_bnc.problem.node import Node
from mesp_bnc.support.arrays import Floats


def of_linx(node: Node, log_weights: Floats) -> Floats:
    """T'T = (R Diag(w) R + Diag(u))^-1, by a QR factorisation, which does not square the condition number."""
    order, variances = len(node.free), node.matrix.diagonal
    w, u = np.exp(log_weights[:order]) * variances, np.exp(log_weights[order:]) / variances
    root = _triangle(np.vstack([node.correlations * np.sqrt(w)[:, None], np.diag(np.sqrt(u))]))
    transform: Floats = lapack.dtrtri(root)[0].T
    return transform


def inherited(node: Node, start: Witness, metric: Metric) -> Floats:
    """The ancestor's T, with the columns that have since been fixed projected out."""
    transform, positions = metric.transform / metric.deviations, start.positions(node)
    is_fixed = np.ones(len(start.free), dtype=bool)
    is_fixed[positions] = False
    fixed, kept = transform[:, is_fixed], transform[:, positions]
    if not len(fixed.T):
        return np.asarray(kept * np.sqrt(node.matrix.diagonal))
    if (elimination := node.elimination) is not None:
        _, ins, rows = np.intersect1d(start.free[is_fixed], elimination.chosen, True, return_indices=True)
        if len(ins):
            fixed[:, ins] += kept @ elimination.regression()[rows].T
    # Backwards, so that the triangle comes out as a lower one.
    rest = _triangle(np.hstack([fixed, kept[:, ::-1]]))[len(fixed.T) :, len(fixed.T) :]
    return np.asarray(rest[::-1, ::-1] * np.sqrt(node.matrix.diagonal))


def _triangle(matrix: Floats) -> Floats:
    """The R of QR, with a positive diagonal."""
    order = matrix.shape[1]
    triangle = np.triu(lapack.dgeqrt(min(order, 8), matrix)[0][:order])
    triangle *= np.sign(triangle.diagonal())[:, None]
    return np.asarray(triangle)
