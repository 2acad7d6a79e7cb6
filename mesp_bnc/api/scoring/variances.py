"""What a subset leaves unknown."""

import numpy as np

from mesp_bnc.problem.design.runs import Runs
from mesp_bnc.problem.matrices.definite import pivots
from mesp_bnc.problem.problem import Problem
from mesp_bnc.problem.tolerances import SINGULAR_SHARE
from mesp_bnc.support.arrays import Floats, Indices


def prediction_variances(problem: Problem, subset: Indices) -> Floats:
    """Of every candidate, C_jj - C[j,S] C[S,S]^-1 C[S,j]. Members that the others determine are left out."""
    if isinstance(problem.matrix, Runs):
        return problem.matrix.prediction_variances(subset)
    matrix = problem.matrix.nearest or problem.matrix
    _, factor = pivots(matrix, subset, len(subset), matrix.diagonal, SINGULAR_SHARE)
    left: Floats = np.maximum(matrix.diagonal - np.einsum("ij,ij->j", factor, factor), 0) * problem.unit
    left[subset] = 0
    return left


def redundant_members(problem: Problem, subset: Indices) -> Indices:
    """Members of a singular subset that the others determine, and without which it is not singular."""
    if isinstance(problem.matrix, Runs):  # a design is singular for what it lacks
        return subset[:0]
    matrix = problem.matrix.nearest or problem.matrix
    kept, _ = pivots(matrix, subset, len(subset), matrix.diagonal, SINGULAR_SHARE)
    while len(kept) and problem.matrix.inverse_factor(np.sort(kept)) is None:  # the last pivot is the least
        kept = kept[:-1]
    return np.setdiff1d(subset, kept)
