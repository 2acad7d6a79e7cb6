"""What a cluster step proves about the mean of one or more log dets, whose patterns are shared."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from mesp_bnc.certificate.checker.arrays import Floats, above
from mesp_bnc.certificate.checker.bounds.witnesses import ClusterWitness, Pairs
from mesp_bnc.certificate.checker.matrix.fields import rough
from mesp_bnc.certificate.checker.numerics import Numerics
from mesp_bnc.certificate.checker.problem import Problem
from mesp_bnc.certificate.checker.rows import Tolls
from mesp_bnc.certificate.checker.steps import EMPTY, Finding, Task


def cluster_finding(numerics: Numerics, task: Task, terms: Sequence[Problem], tolls: Tolls) -> Finding:
    """Nothing is worked out until it is asked for."""
    witnesses = ClusterWitness.of(task.step, task.free, task.problem.n, len(terms))

    @cache
    def worked_out() -> Finding:
        from mesp_bnc.certificate.checker.bounds.clusters import ClusterBound

        nodes = [numerics.reduced(term, task.chosen, task.free) for term in terms]
        if any(node is None for node in nodes):
            return EMPTY
        shares = [tolls] if len(terms) == 1 else _balanced(nodes, witnesses, tolls)
        pairs = Pairs.mean(list(map(numerics.pairs, nodes, witnesses, shares)))
        rows = task.problem.binding(task.chosen, task.free)
        found = ClusterBound(pairs, witnesses[0], task.wanted, rows, task.enough)
        return Finding(found.bound, found.children)

    return Finding(lambda: worked_out().bound(), lambda *child: worked_out().children(*child))


def _balanced(nodes: list[Any], witnesses: list[ClusterWitness], tolls: Tolls) -> list[Tolls]:
    """One term pays what the other gains, so that a pick is worth the same to both and nothing underflows."""
    first, second = map(_worth_of_picks, nodes, witnesses)
    moved = np.nan_to_num((first - second) / 2, posinf=0, neginf=0)
    return [Tolls(-above(sign * moved - tolls.uses), tolls.room) for sign in (-1, 1)]


def _worth_of_picks(node: Any, witness: ClusterWitness) -> Floats:
    deviations, transform = np.sqrt(rough(node.diagonal)), witness.transform
    images = transform @ (rough(node.entries) / deviations[:, None]) * deviations
    return np.asarray(np.log(np.linalg.norm(images, axis=0) / np.linalg.norm(transform, axis=0)))
