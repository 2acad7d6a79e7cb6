"""The samplers made deterministic, by the method of conditional expectations.

Each returns fewer than s members if it is stopped, or if the rest have no volume.
"""

import math

import numpy as np

from mesp_bnc.heuristics.sampling.remainder import Remainder
from mesp_bnc.heuristics.sampling.symmetric import log_sum, log_table, log_without_each
from mesp_bnc.support.arrays import Floats, Indices
from mesp_bnc.support.stop import Stop


def derandomize_product(remainder: Remainder, stop: Stop) -> Indices:
    """Add, one at a time, the candidate that leaves the largest expected determinant."""
    while remainder.wanted and remainder.independent().any() and not stop.reached():
        expectations = log_expected_gains(remainder)
        if not expectations.max() > -np.inf:
            break
        remainder = remainder.taking(int(expectations.argmax()))
    return remainder.members


def log_expected_gains(remainder: Remainder) -> Floats:
    """log H(T + j) - log det C[T,T] for every j, where H(T) = E[det C[S,S] | T ⊆ S] under product sampling.

    With k to choose and the eigenpairs (λ_a, q_a) of X^½ K X^½, the sets that hold j have volume
    Σ_a q_aj² λ_a E_{k-1}(λ without a) and weight x_j E_{k-1}(x without j).
    """
    log_eigenvalues, eigenvectors = remainder.spectrum()
    log_weights = np.log(remainder.weights)
    shares = log_eigenvalues + log_without_each(log_eigenvalues, remainder.wanted - 1)
    if (largest := shares.max()) == -np.inf:
        return shares
    with np.errstate(divide="ignore"):
        volumes = largest + np.log(np.exp(shares - largest) @ eigenvectors**2 * remainder.independent())
    gains: Floats = volumes - log_weights - log_without_each(log_weights, remainder.wanted - 1)
    return gains


def derandomize_volume(remainder: Remainder, stop: Stop) -> Indices:
    """Put each candidate in or out, heaviest first, whichever leaves the smaller expected trace."""
    while remainder.wanted and len(remainder.candidates) and not stop.reached():
        position = int(remainder.weights.argmax())
        sides = [remainder.taking(position)] if remainder.independent()[position] else []
        remainder = min([*sides, remainder.without(position)], key=expected_trace)
    return remainder.members


def expected_trace(remainder: Remainder) -> float:
    """E[tr C[S,S]^-1] under volume sampling of what is left, or more if some subsets are singular.

    It is the derivative at ε = 0 of the log of the total volume of C + εI, in which K grows by ε (I + A'A).
    """
    wanted = remainder.wanted
    if wanted == 0:
        return remainder.trace
    log_eigenvalues, eigenvectors = remainder.spectrum()
    if (volume := log_table(log_eigenvalues, wanted)[-1, -1]) == -np.inf:
        return math.inf
    directions = eigenvectors * np.sqrt(remainder.weights)
    growth = np.sum(directions**2, axis=1) + np.sum((directions @ remainder.coefficients.T) ** 2, axis=1)
    rise = log_sum(np.log(growth) + log_without_each(log_eigenvalues, wanted - 1))
    return remainder.trace + float(np.exp(rise - volume))
