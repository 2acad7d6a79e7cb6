"""Matrices that are hard for the trace's bounds, and traces in high precision."""

import math

import numpy as np
from flint import arb_mat, ctx
from reference import KINDS, objective_of, random_matrix

HARD_KINDS = [*KINDS, "nearly low rank", "smooth", "scaled and singular"]


def hard_matrix(kind, n, seed):
    rng = np.random.default_rng(seed)
    if kind == "nearly low rank":
        factor = rng.normal(size=(n, 3))
        return factor @ factor.T + 3e-9 * np.eye(n)
    if kind == "smooth":
        places = np.linspace(0, 1, n) + rng.random(n) / n
        return np.exp(-((places - places[:, None]) ** 2))
    if kind == "scaled and singular":
        deviations = np.where(np.arange(n) < 2, 1e4, 1e-4)
        return random_matrix("singular", n, seed) * deviations * deviations[:, None]
    return random_matrix(kind, n, seed)


def exact_trace(problem, subset):
    """In the solver's unit; infinite if the subset is singular."""
    block = problem.matrix.principal(np.array(subset, dtype=np.intp))
    if not len(block):
        return 0.0
    if objective_of(block, range(len(block))) is None:
        return math.inf
    with ctx.workprec(200):
        return float(arb_mat(block.tolist()).inv().trace())
