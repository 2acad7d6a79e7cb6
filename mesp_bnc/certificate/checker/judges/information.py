"""The score is the mutual information: the mean of log det C[S,S] and log det (C^-1)[S,S]."""

import math
from dataclasses import replace

import numpy as np

from mesp_bnc.certificate.checker.arrays import Floats, Indices, above
from mesp_bnc.certificate.checker.bounds.linear import LinearCut
from mesp_bnc.certificate.checker.judges.clustered import cluster_finding
from mesp_bnc.certificate.checker.judges.judge import Judge, Kinds
from mesp_bnc.certificate.checker.judges.principal import doubt_at, drift_in
from mesp_bnc.certificate.checker.numerics import Numerics
from mesp_bnc.certificate.checker.problem import NEGLIGIBLE_SHARE, Problem
from mesp_bnc.certificate.checker.reader import RefusalError
from mesp_bnc.certificate.checker.steps import EMPTY, Finding, Task


class Information(Judge):
    quantity = "mutual information"

    def __init__(self, problem: Problem, numerics: Numerics) -> None:
        super().__init__(problem, numerics)
        matrix = problem.matrix
        self.inverse = matrix.inverse
        # No subset of either matrix leaves a member less of its variance than all the others do.
        self.inflations = (matrix.diagonal * self.inverse.diagonal)[matrix.members]
        if not np.all((self.inflations * 2 * NEGLIGIBLE_SHARE < 1) & (self.inflations > 0)):
            raise RefusalError("its matrix is too near singular to have a mutual information")
        for term in self._terms(problem):
            numerics.prepare(term)

    def claimed(self, problem: Problem, subset: Indices) -> float:
        return -float(_mean([-self.numerics.claimed(term, subset) for term in self._terms(problem)]))

    def doubt(self, problem: Problem, subset: Indices) -> float:
        return doubt_at(problem.matrix, len(self.inflations) * float(self.inflations.sum()))

    def subset_bound(self, problem: Problem, subset: Indices, enough: float) -> float:
        for sharp_above in (math.inf, -math.inf):
            bounds = [self.numerics.subset_bound(term, subset, sharp_above) for term in self._terms(problem)]
            if (bound := float(_mean(bounds))) <= enough:
                break
        return bound

    def ceilings(self, problem: Problem, candidates: Indices) -> Floats:
        return _mean([self.numerics.log_variances(term, candidates) for term in self._terms(problem)])

    def kinds(self) -> Kinds:
        return super().kinds() | {"hadamard": self._hadamard, "cluster": self._cluster}

    def drift_of_twins(self, task: Task, candidate: int, twins: Indices) -> float:
        tasks = [replace(task, problem=term) for term in self._terms(task.problem)]
        return max(drift_in(self.numerics, each, candidate, twins) for each in tasks)

    def _terms(self, problem: Problem) -> list[Problem]:
        return [problem, replace(problem, subject=self.inverse)]

    def _hadamard(self, task: Task) -> Finding:
        field = self.numerics.field
        nodes = [self.numerics.reduced(term, task.chosen, task.free) for term in self._terms(task.problem)]
        if any(node is None for node in nodes):
            return EMPTY
        offset = _mean([field.upper(node.offset + abs(node.offset) * field.rounding(0)) for node in nodes])
        gains = _mean([field.log_above(field.upper(node.diagonal)) for node in nodes])
        return Finding.least_of(
            [LinearCut([float(offset)], gains, task.wanted, self.tolls(task))], task.enough
        )

    def _cluster(self, task: Task) -> Finding:
        return cluster_finding(self.numerics, task, self._terms(task.problem), self.tolls(task))


def _mean(two: list[float] | list[Floats]) -> Floats:
    """Rounded up."""
    return np.asarray(above((two[0] + two[1]) / 2))
