"""The statistics of the stability study: sample covariances, and intervals for means."""

import math

import numpy as np
from scipy.special import stdtrit

from mesp_bnc.support.arrays import Floats


def corrupted_factor(matrix: Floats, corruption: float) -> Floats:
    """A square F with FF' = C + ω Diag(C), accurate for each variable whatever its unit."""
    deviations = np.sqrt(np.maximum(matrix.diagonal(), 0))
    divisors = np.where(deviations > 0, deviations, 1)
    eigenvalues, vectors = np.linalg.eigh(matrix / divisors / divisors[:, None])
    factor: Floats = deviations[:, None] * vectors * np.sqrt(np.maximum(eigenvalues, 0) + corruption)
    return factor


def sample_covariance(factor: Floats, samples: int, rng: np.random.Generator) -> Floats:
    """The mean of yy' over N draws y from N(0, FF'), at a cost that does not grow with N.

    By Bartlett's decomposition that is FBB'F' / N, where B is n x min(n, N) and lower triangular,
    with standard normal entries below its diagonal and B_ii^2 chi-squared on N - i degrees of freedom.
    """
    rank = min(len(factor), samples)
    bartlett = np.tril(rng.standard_normal((len(factor), rank)))
    np.fill_diagonal(bartlett, np.sqrt(rng.chisquare(float(samples) - np.arange(rank))))
    root: Floats = factor @ bartlett / np.sqrt(float(samples))
    return root @ root.T


def mean_interval(values: list[float], most: float = math.inf) -> tuple[float | None, ...]:
    """The mean of values between 0 and ``most``, and the ends of its 95% interval by Student's t."""
    if len(values) < 2:
        return None, None, None
    scale = max(values) or 1.0  # the squares of traces can overflow
    error = scale * float(np.std(np.array(values) / scale, ddof=1)) / math.sqrt(len(values))
    mean, reach = float(np.mean(values)), float(stdtrit(len(values) - 1, 0.975)) * error
    return mean, max(mean - reach, 0.0), min(mean + reach, most)
