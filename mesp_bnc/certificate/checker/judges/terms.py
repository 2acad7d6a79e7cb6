"""What cluster steps and sweeps prove about the mean of one or two log dets, its *terms*."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mesp_bnc.certificate.checker.arrays import Floats, Indices, above
from mesp_bnc.certificate.checker.bounds.swept import Swept
from mesp_bnc.certificate.checker.bounds.witnesses import SWEPT_ORDER, SWEPT_SIZE, ClusterWitness, Pairs
from mesp_bnc.certificate.checker.judges.judge import Judge
from mesp_bnc.certificate.checker.matrix.fields import rough
from mesp_bnc.certificate.checker.problem import Problem
from mesp_bnc.certificate.checker.rows import Tolls
from mesp_bnc.certificate.checker.steps import EMPTY, Finding, Task


def cluster_finding(judge: Judge, task: Task, terms: Sequence[Problem]) -> Finding:
    numerics, tolls = judge.numerics, judge.tolls(task)
    witnesses = ClusterWitness.of(task.step, task.free, task.problem.n, len(terms))
    deviations = None
    if task.step.has("deviations"):
        deviations = task.step.floats("deviations", len(terms) * len(task.free)).reshape(len(terms), -1)

    def worked_out() -> Finding:
        from mesp_bnc.certificate.checker.bounds.clusters import ClusterBound

        nodes = [numerics.reduced(term, task.chosen, task.free) for term in terms]
        if any(node is None for node in nodes):
            return EMPTY
        fitted = witnesses if deviations is None else list(map(_refitted, witnesses, nodes, deviations))
        shares = [tolls] if len(terms) == 1 else _balanced(nodes, fitted, tolls)
        pairs = Pairs.mean(list(map(numerics.pairs, nodes, fitted, shares)))
        rows = task.problem.binding(task.chosen, task.free)
        found = ClusterBound(pairs, witnesses[0], task.wanted, rows, task.enough)
        return Finding(found.bound, found.children)

    return Finding.deferred(worked_out)


def sweep_finding(judge: Judge, task: Task, terms: Sequence[Problem]) -> Finding:
    numerics, step, size, bar = judge.numerics, task.step, task.wanted, task.step.number("bar")
    if (order := row_of(judge, task, terms[0], SWEPT_SIZE)) is None:
        return EMPTY
    hint = step.floats("table", max(size - 2, 0) * len(order)) if step.has("table") else None
    nodes = [numerics.reduced(term, task.chosen, order) for term in terms]
    swept = Swept.of(numerics.field, nodes, partial(judge.subset_bound, task.problem))
    return Finding.only(numerics.swept(swept, len(terms) * bar, hint) / len(terms))


def row_of(judge: Judge, task: Task, term: Problem, most_picks: int) -> Indices | None:
    """The step's order of the free candidates; None if the region holds no subset that counts."""
    step, free = task.step, task.free
    order = step.indices("order", task.problem.n)
    if len(order) > SWEPT_ORDER or task.wanted > most_picks:
        step.refuse(f"such a search picks at most {most_picks} of {SWEPT_ORDER:,} candidates")
    if (node := judge.numerics.reduced(term, task.chosen, free)) is None:
        return None
    if not set(free[~node.singular_with()].tolist()) <= set(order.tolist()) <= set(free.tolist()):
        step.refuse("order must list the free candidates of the region")
    return order if len(order) >= task.wanted else None


def _refitted(witness: ClusterWitness, node: Any, deviations: Floats) -> ClusterWitness:
    """T for this node's correlations, from T for those with the given deviations.

    Two inverses of one matrix differ in their variances, and T would magnify that by its condition number.
    """
    ratios = np.sqrt(rough(node.diagonal)) / deviations
    ratios = np.nan_to_num(ratios / ratios[0], nan=1.0).clip(0.5, 2)
    return replace(witness, transform=witness.transform * ratios)


def _balanced(nodes: list[Any], witnesses: list[ClusterWitness], tolls: Tolls) -> list[Tolls]:
    """One term pays what the other gains, so that a pick is worth the same to both and nothing underflows."""
    first, second = map(_worth_of_picks, nodes, witnesses)
    moved = np.nan_to_num((first - second) / 2, posinf=0, neginf=0)
    return [Tolls(-above(sign * moved - tolls.uses), tolls.room) for sign in (-1, 1)]


def _worth_of_picks(node: Any, witness: ClusterWitness) -> Floats:
    deviations, transform = np.sqrt(rough(node.diagonal)), witness.transform
    images = transform @ (rough(node.entries) / deviations[:, None]) * deviations
    return np.asarray(np.log(np.linalg.norm(images, axis=0) / np.linalg.norm(transform, axis=0)))
