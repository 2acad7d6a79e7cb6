"""The fields that all results share."""

import math
from typing import Any

import numpy as np

from mesp_bnc.api.order import installation_order
from mesp_bnc.problem.problem import Problem
from mesp_bnc.support.arrays import Indices
from mesp_bnc.support.stop import Stop


def run_fields(problem: Problem, method: str, seconds: float) -> dict[str, Any]:
    return {
        "n": problem.n,
        "s": problem.size,
        "objective": problem.objective,
        "method": method,
        "seconds": seconds,
    }


def named_subset(problem: Problem, subset: Indices) -> dict[str, Any]:
    """A nonsingular subset with its labels, and its value computed afresh."""
    members = sorted(subset.tolist())
    return {
        "subset": members,
        "labels": None if problem.labels is None else [problem.labels[i] for i in members],
        "value": problem.value(problem.score(subset)),
    }


def subset_fields(problem: Problem, subset: Indices | None, stop: Stop | None = None) -> dict[str, Any]:
    if subset is None:
        return dict.fromkeys(("subset", "labels", "value", "entropy", "conditional_variances"))
    as_logdet = Problem(problem.matrix, problem.size, unit=problem.unit)
    logdet = as_logdet.value(as_logdet.score(subset))
    order = installation_order(problem, subset, stop)
    return named_subset(problem, subset) | {
        "order": None if order is None else order.tolist(),
        "entropy": (logdet + problem.size * math.log(2 * math.pi * math.e)) / 2,
        "conditional_variances": problem.conditional_variances(np.sort(subset)).tolist(),
    }
