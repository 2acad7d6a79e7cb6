"""The score is log det C[S,S]."""

import numpy as np

from mesp_bnc.certificate.checker.arrays import Floats, Indices
from mesp_bnc.certificate.checker.bounds.witnesses import CUT_KINDS, ClusterWitness
from mesp_bnc.certificate.checker.judges.judge import Kinds, best_sums
from mesp_bnc.certificate.checker.judges.principal import Principal
from mesp_bnc.certificate.checker.judges.terms import cluster_finding, sweep_finding
from mesp_bnc.certificate.checker.numerics import Numerics
from mesp_bnc.certificate.checker.problem import Problem
from mesp_bnc.certificate.checker.steps import EMPTY, Finding, Task


class LogDet(Principal):
    quantity = "log det"

    def __init__(self, problem: Problem, numerics: Numerics) -> None:
        super().__init__(problem, numerics)
        self.shift = problem.size * problem.matrix.log_unit

    def claimed(self, problem: Problem, subset: Indices) -> float:
        return self.numerics.claimed(problem, subset)

    def subset_bound(self, problem: Problem, subset: Indices, enough: float) -> float:
        return self.numerics.subset_bound(problem, subset, enough)

    def bounds_by_size(self, problem: Problem, chosen: Indices, free: Indices) -> Floats:
        """A determinant is at most the product of the variances (Hadamard)."""
        return best_sums(
            self.numerics.log_variances(problem, np.append(chosen, free)), len(chosen), problem.size
        )

    def kinds(self) -> Kinds:
        own = {"cluster": self._cluster, "cluster-gamma": self._cluster_gamma, "sweep": self._sweep}
        return super().kinds() | dict.fromkeys(CUT_KINDS, self._cut) | own

    def _cut(self, task: Task) -> Finding:
        self.check_order(task)
        if (node := self.node(task)) is None:
            return EMPTY
        return Finding.least_of(self.numerics.cuts(node, task.step, self.tolls(task)), task.enough)

    def _cluster(self, task: Task) -> Finding:
        return cluster_finding(self, task, [task.problem])

    def _cluster_gamma(self, task: Task) -> Finding:
        witness, basis = ClusterWitness.of_gamma(task.step, task.free, task.problem.n, task.wanted)
        field, tolls = self.numerics.field, self.tolls(task)

        def worked_out() -> Finding:
            from mesp_bnc.certificate.checker.bounds.gamma_clusters import GammaClusterBound, Residual

            if (node := self.node(task)) is None:
                return EMPTY
            with field.active():
                residual, rows = (
                    Residual(field, node, basis, witness.transform),
                    task.problem.binding(task.chosen, task.free),
                )
                found = GammaClusterBound(residual, witness, tolls, rows, task.enough)
            return Finding(found.bound, found.children)

        return Finding.deferred(worked_out)

    def _sweep(self, task: Task) -> Finding:
        return sweep_finding(self, task, [task.problem])
