"""Every subset of a case, from the definitions, in ball arithmetic. It uses nothing of the package."""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from flint import arb, arb_mat, ctx

BITS = 900

# A subset is singular at a share of 1e-12. One that is this near to it may count or not.
SURELY_SINGULAR, SURELY_NOT = 0.99e-12, 1.01e-12


@dataclass(frozen=True)
class Scored:
    value: float
    blocks: list

    @cached_property
    def share(self):
        """The least share of its variance that the other members leave one."""
        with ctx.workprec(BITS):
            return min(map(_least_share, self.blocks))


def enumerated(case):
    """The admitted subsets whose submatrices are positive definite, however barely."""
    subsets = [subset for subset in itertools.combinations(range(case.n), case.s) if case.admits(subset)]
    with ctx.workprec(BITS):
        matrix = _conditioned(_matrix(case), case.options["given"]).tolist()
        scored = {subset: _scored(matrix, subset, case) for subset in subsets}
    return {subset: found for subset, found in scored.items() if found is not None}


def _balls(numbers):
    return np.array([[arb(number) for number in row] for row in numbers.tolist()])


def _with_noise(matrix, options):
    return matrix + _balls(options.get("noise_variance", 0.0) * np.eye(len(matrix)))


def _gain(data, options):
    inverse = arb_mat(data.tolist()).inv()
    return np.array((inverse / options["noise_variance"]).tolist()) + _balls(np.eye(len(data)))


# In balls, by the option from_. The noise is added to a stated matrix in double precision, as a user would.
MATRICES = {
    "covariance": lambda data, asked: _balls(data + asked.get("noise_variance", 0.0) * np.eye(len(data))),
    "samples": lambda data, asked: _with_noise(_estimate(_balls(data), asked["estimator"]), asked),
    "points": lambda data, asked: _with_noise(
        _kernel(_balls(data), asked["kernel"], asked.get("length_scale")), asked
    ),
    "information": _gain,
}


def _matrix(case):
    return MATRICES[case.options["from_"]](case.data, case.options)


def _kernel(points, kernel, length_scale):
    def entry(one, other):
        if kernel == "linear":
            return one @ other
        if kernel == "tanimoto":
            shared = one @ other
            return shared if shared.is_zero() else shared / (shared + (one - other) @ (one - other))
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


def _scored(matrix, subset, case):
    blocks = case.objective.blocks(matrix, subset, case)
    if not all(map(_is_definite, blocks)):
        return None
    blocks = [arb_mat(entries) for entries in blocks]
    value = float(case.objective.value(*blocks))
    assert math.isfinite(value)
    return Scored(value, blocks)


def _is_definite(entries):
    return all(arb_mat([row[:k] for row in entries[:k]]).det() > 0 for k in range(len(entries), 0, -1))


def _least_share(block):
    inverse = block.inv()
    return min((1 / float(inverse[k, k] * block[k, k]) for k in range(block.nrows())), default=1.0)


def least_eigenvalue(case, as_stated=False):
    """Of the correlations of all candidates, before any is given; or of the matrix that the case states."""
    with ctx.workprec(BITS):
        matrix = np.array(case.data) if as_stated else _matrix(case).astype(float)
    deviations = np.sqrt(matrix.diagonal())
    return np.linalg.eigvalsh(matrix / deviations / deviations[:, None])[0] if deviations.all() else 0.0
