"""The problems of tests/fixtures/version-1-*.checkpoint, in numbers that every machine reads alike."""

import numpy as np
from scipy.optimize import LinearConstraint

FACTOR = (np.arange(14)[:, None] + 2) ** 2 * (np.arange(16) + 3) ** 3 % 31 % 7 - 3
MATRIX = (FACTOR @ FACTOR.T + np.eye(14, dtype=int)).astype(float)
COSTS = np.arange(14) % 5


def _with_total():
    """The last is the sum of the first two, but for a variance of 2^-40."""
    sums = np.vstack([np.eye(14), np.arange(14) < 2])
    return sums @ MATRIX @ sums.T + np.diag(np.arange(15) == 14) * 2.0**-40


def _kernel(places, deviations):
    places, deviations = np.array(places), np.array(deviations)
    entries = np.exp(-0.5 * (places[:, None] - places) ** 2) * deviations * deviations[:, None]
    return np.round(entries * 2.0**48) / 2.0**48


# Each is the matrix, the size and the options. Those searches were stopped early.
RIGHT = {
    "tens": (MATRIX, 6, {"constraints": LinearConstraint(10 * COSTS, ub=95)}),
    "fine": (MATRIX, 6, {"constraints": LinearConstraint(COSTS + 2.0**-12, ub=9.5)}),
    "total": (_with_total(), 6, {"given": [0, 1]}),
}

# These ended as optimal, with a wrong subset or bound.
WRONG = {
    "dropped": (np.array([[1, 1e6, 0], [1e6, 1e12 + 50, 0], [0, 0, 1]]), 1, {"given": [0]}),
    "ignored": (_kernel([0, 5e-6, 1, 3], [1, 1, 1.5, 1]), 1, {"given": [0, 1]}),
    "rough": (_kernel([0, 0.027, 0.054, 0.081, 0.25, 0.251], [1] * 6), 1, {"given": [0, 1, 2, 3]}),
}
