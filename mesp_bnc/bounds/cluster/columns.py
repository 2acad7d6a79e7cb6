"""The transformed columns of a node and the Gram matrices of its clusters, with their rounding margins."""

import math
from dataclasses import dataclass

import numpy as np

from mesp_bnc.linalg.routines import blas
from mesp_bnc.problem.node import Node
from mesp_bnc.problem.tolerances import rounding
from mesp_bnc.support.arrays import Floats, Singles, compiled

# The pairs are scaled to a length of 1. A shorter column is lengthened to this, which can only raise the
# bound; and no pattern counts for less than the other number. So nothing that matters underflows.
SHORTEST_COLUMN, LEAST_VOLUME = 1e-12, 1e-250

# T is rounded to single precision, which halves a certificate, if that moves no column by more than this.
HARMLESS_ROUNDING = 1e-4


@dataclass(frozen=True)
class Columns:
    """The columns T e_j and T r_j of each candidate in turn, one a row, scaled to length 1; by term."""

    transform: Floats | Singles
    units: Floats
    errors: Floats  # bounds on the distance from each to the true one
    constant: float  # what the scaling and T take out of the score
    gains: Floats  # the same, for each pick

    @classmethod
    def of(cls, node: Node, transform: Floats) -> "Columns":
        terms, order, _ = transform.shape
        units, errors = np.empty((terms, 2 * order, order)), np.empty((terms, 2 * order))
        for rounded in (transform.astype(np.float32), transform):
            constant, gains = node.offset, np.zeros(order)
            for t, term in enumerate(node.terms):
                exact = np.asarray(rounded[t], dtype=float)
                images = blas.dtrmm(1.0, exact.T, term.correlations.T, trans_a=1).T
                taken, own = measure_columns(
                    exact, images, term.matrix.diagonal, rounding(order), units[t], errors[t]
                )
                constant, gains = constant + taken / terms, gains + own / terms
            if errors.max() * 2.0**-24 < HARMLESS_ROUNDING * rounding(order) * order**0.5:
                break
        if not math.isfinite(constant + gains.sum()):
            raise np.linalg.LinAlgError("the cluster bound's transform overflows")
        return cls(rounded, units, errors, constant, gains)


@compiled
def measure_columns(
    transform: Floats, images: Floats, variances: Floats, rounding_error: float, units: Floats, errors: Floats
) -> tuple[float, Floats]:
    """One term's part of ``Columns``. No correlation is above 1, so Σ|T e_j| bounds every | |T| |r| |."""
    order = len(variances)
    gains, lengths = np.empty(order), np.empty(2 * order)
    for i in range(order):
        for j in range(order):
            units[2 * i, j], units[2 * i + 1, j] = transform[j, i], images[i, j]
    for i in range(2 * order):
        total = 0.0
        for j in range(order):
            total += units[i, j] ** 2
        lengths[i] = math.sqrt(total)
        scale = 1 / lengths[i]
        for j in range(order):
            units[i, j] *= scale
    constant = reach = 0.0
    for i in range(order):
        reach += lengths[2 * i]
        constant += math.log(lengths[2 * i] / transform[i, i])
        gains[i] = math.log(lengths[2 * i + 1] / lengths[2 * i] * variances[i])
    for i in range(order):
        errors[2 * i], errors[2 * i + 1] = rounding_error, rounding_error * (1 + reach / lengths[2 * i + 1])
    return constant, gains


@compiled
def grams_of(
    units: Floats, errors: Floats, gains: Floats, first: int, last: int, rounding_error: float
) -> tuple[Floats, float]:
    """One cluster's Gram matrices, and what their scaling takes out of the score.

    Each diagonal is raised past the errors of the columns and of any elimination (Gershgorin), and scaled to
    1. The first term then takes all lengths and gains, scaled so that each pair's longer column has length 1.
    """
    terms, order = len(units), 2 * (last - first)
    grams, scales, logs = np.empty((terms, order, order)), np.empty((terms, order)), np.zeros(order)
    for t in range(terms):
        own, doubts = units[t][2 * first : 2 * last], errors[t][2 * first : 2 * last]
        np.dot(own, own.T, grams[t])
        total = doubts.sum()
        for i in range(order):
            grams[t, i, i] += order * (doubts[i] + rounding_error) + total * (1 + doubts[i])
            scales[t, i] = 1 / math.sqrt(grams[t, i, i])
            logs[i] += 0.5 * math.log(grams[t, i, i])
    taken = 0.0
    for i in range(0, order, 2):
        logs[i + 1] += terms * gains[first + i // 2]
        longer = max(logs[i], logs[i + 1])
        scales[0, i] *= max(math.exp(logs[i] - longer), SHORTEST_COLUMN)
        scales[0, i + 1] *= max(math.exp(logs[i + 1] - longer), SHORTEST_COLUMN)
        taken += longer
    for t in range(terms):
        for i in range(order):
            for j in range(order):
                grams[t, i, j] *= scales[t, i] * scales[t, j]
    return grams, taken / terms
