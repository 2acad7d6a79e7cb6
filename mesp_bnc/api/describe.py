"""The fields that all results share."""

import math
from typing import Any

import numpy as np

from mesp_bnc.api.order import installation_order
from mesp_bnc.api.run_sheet import run_sheet, settings_of
from mesp_bnc.problem.design.runs import Runs
from mesp_bnc.problem.problem import Problem
from mesp_bnc.problem.results import Alternative
from mesp_bnc.support.arrays import Indices
from mesp_bnc.support.stop import Stop


def run_fields(problem: Problem, method: str, seconds: float) -> dict[str, Any]:
    return {
        "n": problem.n // problem.matrix.copies,
        "s": problem.size,
        "objective": problem.objective,
        "method": method,
        "seconds": seconds,
    }


def named_subset(problem: Problem, subset: Indices) -> dict[str, Any]:
    """A nonsingular subset with its labels, and its value computed afresh."""
    members = sorted(subset.tolist())
    return {
        "subset": [member // problem.matrix.copies for member in members],
        "labels": None if problem.labels is None else [problem.labels[i] for i in members],
        "value": problem.value(problem.score(subset)),
    }


def alternative(problem: Problem, subset: Indices) -> Alternative:
    settings = settings_of(problem.matrix, subset) if isinstance(problem.matrix, Runs) else None
    return Alternative(**named_subset(problem, subset), settings=settings)


def subset_fields(
    problem: Problem, subset: Indices | None, stop: Stop | None = None, bound: float | None = None
) -> dict[str, Any]:
    """``bound`` is in the user's terms."""
    if subset is None:
        return dict.fromkeys(("subset", "labels", "value", "entropy", "conditional_variances"))
    order = installation_order(problem, subset, stop)
    fields = named_subset(problem, subset)
    fields["order"] = None if order is None else (order // problem.matrix.copies).tolist()
    if isinstance(problem.matrix, Runs):
        sheet = run_sheet(problem.matrix, subset, bound)
        return fields | {"entropy": None, "conditional_variances": None, "design": sheet}
    as_logdet = Problem(problem.matrix, problem.size, unit=problem.unit)
    logdet = as_logdet.value(as_logdet.score(subset))
    return fields | {
        "entropy": (logdet + problem.size * math.log(2 * math.pi * math.e)) / 2,
        "conditional_variances": problem.conditional_variances(np.sort(subset)).tolist(),
    }
