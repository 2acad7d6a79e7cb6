"""A subset of Gaussian variables: its entropy, and what it leaves unknown."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from mesp_bnc.problem.matrices.definite import pivots
from mesp_bnc.problem.problem import Problem
from mesp_bnc.problem.tolerances import SINGULAR_SHARE
from mesp_bnc.support.arrays import Floats, Indices


@dataclass(frozen=True)
class CovarianceReadout:
    problem: Problem

    def details(self, subset: Indices, bound: float | None) -> dict[str, Any]:
        problem = self.problem
        as_logdet = Problem(problem.matrix, problem.size, unit=problem.unit)
        logdet = as_logdet.value(as_logdet.score(subset))
        return {
            "entropy": (logdet + problem.size * math.log(2 * math.pi * math.e)) / 2,
            "conditional_variances": problem.conditional_variances(np.sort(subset)).tolist(),
        }

    def settings(self, subset: Indices) -> None:
        return None

    def prediction_variances(self, subset: Indices) -> Floats:
        """C_jj - C[j,S] C[S,S]^-1 C[S,j]. Members that the others determine are left out."""
        matrix = self.problem.matrix.nearest or self.problem.matrix
        _, factor = pivots(matrix, subset, len(subset), matrix.diagonal, SINGULAR_SHARE)
        left: Floats = np.maximum(matrix.diagonal - np.einsum("ij,ij->j", factor, factor), 0)
        left[subset] = 0
        return left * self.problem.unit

    def redundant_members(self, subset: Indices) -> Indices:
        searched = self.problem.matrix
        matrix = searched.nearest or searched
        kept, _ = pivots(matrix, subset, len(subset), matrix.diagonal, SINGULAR_SHARE)
        while len(kept) and searched.inverse_factor(np.sort(kept)) is None:  # the last pivot is the least
            kept = kept[:-1]
        return np.setdiff1d(subset, kept)
