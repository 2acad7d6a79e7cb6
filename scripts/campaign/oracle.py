"""Every subset of a case, from the definitions, in ball arithmetic. It uses nothing of the package."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from flint import arb, arb_mat, ctx

BITS = 900

# A subset is singular at a share of 1e-12. One that is this near to it may count or not.
SURELY_SINGULAR, SURELY_NOT = 0.99e-12, 1.01e-12


@dataclass(frozen=True)
class Scored:
    value: float
    share: float  # the least share of its variance that the other members leave one


def enumerated(case):
    """The admitted subsets whose submatrices are positive definite, however barely."""
    subsets = [subset for subset in itertools.combinations(range(case.n), case.s) if case.admits(subset)]
    with ctx.workprec(BITS):
        matrix = _conditioned(_matrix(case.data, case.options), case.options["given"]).tolist()
        scored = {subset: _scored(matrix, subset, case.objective) for subset in subsets}
    return {subset: found for subset, found in scored.items() if found is not None}


def _balls(numbers):
    return np.array([[arb(number) for number in row] for row in numbers.tolist()])


def _matrix(data, options):
    noise = options.get("noise_variance", 0.0)
    if options["from_"] == "covariance":
        return _balls(data + noise * np.eye(len(data)))
    if options["from_"] == "information":
        return np.array((arb_mat(data.tolist()).inv() / noise).tolist()) + _balls(np.eye(len(data)))
    if options["from_"] == "points":
        matrix = _kernel(_balls(data), options["kernel"], options["length_scale"])
    else:
        matrix = _estimate(_balls(data), options["estimator"])
    return matrix + _balls(noise * np.eye(len(matrix)))


def _kernel(points, kernel, length_scale):
    def entry(one, other):
        r = sum((step * step for step in one - other), arb(0)).sqrt() / length_scale
        if kernel == "matern32":
            return (1 + arb(3).sqrt() * r) * (-arb(3).sqrt() * r).exp()
        if kernel == "matern52":
            return (1 + arb(5).sqrt() * r + 5 * r * r / 3) * (-arb(5).sqrt() * r).exp()
        return (-r if kernel == "exponential" else -r * r / 2).exp()

    matrix = np.empty((len(points), len(points)), dtype=object)
    for i, j in itertools.combinations_with_replacement(range(len(points)), 2):
        matrix[i, j] = matrix[j, i] = entry(points[i], points[j])
    return matrix


def _estimate(readings, estimator):
    count = len(readings)
    centred = readings - readings.sum(axis=0) / count
    covariance = centred.T @ centred / (count - 1)
    if estimator == "covariance":
        return covariance
    scales = np.array([1 / variance.sqrt() if variance > 0 else arb(0) for variance in covariance.diagonal()])
    correlations = covariance * scales * scales[:, None]
    if estimator == "correlation":
        return correlations
    # Ledoit and Wolf: the variance of the correlations over their squared distance from the diagonal.
    standard = centred * scales / arb(count - 1).sqrt()
    squares = (correlations * correlations).sum()
    variance = float(((standard * standard).sum(axis=1) ** 2).sum() - squares / count)
    distance = float(squares - correlations.trace())
    weight = 1.0 if variance >= distance else max(variance / distance, 0.0)
    return covariance * np.where(np.eye(len(covariance)) == 1, arb(1), 1 - arb(weight))


def _conditioned(matrix, given):
    left = list(given)
    while pivots := [i for i in left if not matrix[i, i].contains(0)]:
        left.remove(pivot := pivots[0])
        matrix = matrix - np.outer(matrix[pivot] / matrix[pivot, pivot], matrix[pivot])
    return matrix


def _scored(matrix, subset, objective):
    entries = [[matrix[i][j] for j in subset] for i in subset]
    if not all(arb_mat([row[:k] for row in entries[:k]]).det() > 0 for k in range(len(subset), 0, -1)):
        return None
    block = arb_mat(entries)
    inverse = block.inv()
    value = float(objective.value(block, matrix, subset))
    assert math.isfinite(value)
    return Scored(value, min(float(1 / (inverse[k, k] * entries[k][k])) for k in range(len(subset))))


def least_eigenvalue(case):
    """Of the correlations of all candidates, before any is given."""
    with ctx.workprec(BITS):
        matrix = _matrix(case.data, case.options).astype(float)
    deviations = np.sqrt(matrix.diagonal())
    return np.linalg.eigvalsh(matrix / deviations / deviations[:, None])[0] if deviations.all() else 0.0
