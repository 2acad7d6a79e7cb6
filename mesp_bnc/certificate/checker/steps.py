"""What each kind of step proves about a region, and about its children."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, reduce
from typing import Any, Protocol

import numpy as np

from mesp_bnc.certificate.checker.arrays import Floats, Indices, Mask
from mesp_bnc.certificate.checker.problem import IN, Problem
from mesp_bnc.certificate.checker.reader import Record
from mesp_bnc.certificate.checker.rows import ROW_ENTRIES, Tolls, ruled_out
from mesp_bnc.certificate.checker.witnesses import CUT_KINDS, LARGEST_ORDER, ClusterWitness, Pairs

SWEPT_ORDER, SWEPT_SIZE = 5_000, 100  # at most

# Twins may differ by this in their correlations, and pay for it.
TWIN_DIFFERENCE = 1e-9


class Cut(Protocol):
    @property
    def bound(self) -> float: ...
    def children(self, side: int, positions: Indices, enough: float) -> Floats: ...


class Judge(Protocol):
    """Does the arithmetic of the steps. Its bounds are scores; a node is a region that it reduced."""

    def claimed(self, problem: Problem, subset: Indices) -> float: ...
    def subset_bound(self, problem: Problem, subset: Indices, enough: float) -> float: ...
    def log_variances(self, problem: Problem, candidates: Indices) -> Floats: ...
    def difference(self, problem: Problem, one: int, other: int, among: Indices) -> float: ...
    def combined(self, multipliers: Floats, uses: Floats, room: Floats) -> Tolls: ...
    def reduced(self, problem: Problem, chosen: Indices, free: Indices) -> Any: ...
    def cuts(self, node: Any, step: Record, tolls: Tolls) -> Sequence[Cut]: ...
    def pairs(self, node: Any, witness: ClusterWitness, tolls: Tolls) -> Pairs: ...
    def swept(self, node: Any, bar: float, hint: Floats | None) -> float: ...


@dataclass(frozen=True)
class Finding:
    """Bounds on the region, and on its children with each of some free candidates on one side."""

    bound: Callable[[], float]
    children: Callable[[int, Indices], Floats] = lambda side, positions: np.full(len(positions), math.inf)


EMPTY = Finding(lambda: -math.inf, lambda side, positions: np.full(len(positions), -math.inf))


@dataclass(frozen=True)
class Task:
    """A step, and the region that it is about. No effort is spent on bringing a bound below ``enough``."""

    problem: Problem
    chosen: Indices
    free: Indices
    step: Record
    enough: float
    judge: Judge

    @property
    def wanted(self) -> int:
        return self.problem.size - len(self.chosen)

    def finding(self) -> Finding:
        """Raises LinAlgError if there is none."""
        if (kind := self.step.text("by")) not in KINDS:
            self.step.refuse(f"no step is of the kind {kind[:40]!a}")
        if 0 < self.wanted < len(self.free):
            return KINDS[kind](self)
        subset = np.append(self.chosen, self.free[: max(self.wanted, 0)])  # at most one is left
        return _only(self.judge.subset_bound(self.problem, subset, self.enough))

    def node(self) -> Any:
        """None if those chosen are singular."""
        return self.judge.reduced(self.problem, self.chosen, self.free)

    def tolls(self) -> Tolls:
        step, free = self.step, self.free
        if not step.has("rows"):
            return Tolls(np.zeros(len(free)), 0.0)
        if (rows := self.problem.rows) is None:
            step.refuse("there are multipliers, but no side constraints")
        numbers = step.indices("rows", len(rows))
        if len(numbers) > math.ceil(ROW_ENTRIES / len(free)):
            step.refuse(f"a cut's side constraints may have {ROW_ENTRIES:,} entries")
        multipliers = step.floats("multipliers", len(numbers))
        if np.any(multipliers < 0) or np.any(multipliers > 1e200):
            step.refuse("a multiplier is negative, or above 1e200")
        return self.judge.combined(
            multipliers, rows.block(numbers, free), rows.real_room(self.chosen)[numbers]
        )


def _leaf(task: Task) -> Finding:
    task.step.refuse("the region is no leaf, since it holds several subsets")


def _rows(task: Task) -> Finding:
    if not task.step.has("rows"):
        return _without(ruled_out(*task.problem.binding(task.chosen, task.free), task.wanted))
    uses, room = task.tolls()
    return _only(-math.inf if math.fsum(np.sort(uses)[: task.wanted]) > room else math.inf)


def _singular(task: Task) -> Finding:
    if (node := task.node()) is None:
        return EMPTY
    empty = np.zeros((2, len(task.free)), dtype=bool)
    empty[IN] = node.singular_with()
    return _without(empty | (np.count_nonzero(~empty[IN]) < task.wanted))


def _cut(task: Task) -> Finding:
    step, order = task.step, len(task.free)
    if (kind := step.text("by")) == "gamma" and order > LARGEST_ORDER:
        order = int(np.count_nonzero(step.floats("x", order) > 0))
    if kind != "hadamard" and order > LARGEST_ORDER:
        step.refuse(f"{kind} takes at most {LARGEST_ORDER:,} candidates")
    if (node := task.node()) is None:
        return EMPTY
    cuts = task.judge.cuts(node, step, task.tolls())
    return Finding(
        lambda: min(cut.bound for cut in cuts),
        lambda side, positions: reduce(np.fmin, (cut.children(side, positions, task.enough) for cut in cuts)),
    )


def _cluster(task: Task) -> Finding:
    """Nothing is worked out until it is asked for."""
    witness, tolls = ClusterWitness.of(task.step, task.free, task.problem.matrix.n), task.tolls()

    @cache
    def worked_out() -> Finding:
        from mesp_bnc.certificate.checker.clusters import ClusterBound

        if (node := task.node()) is None:
            return EMPTY
        pairs, rows = task.judge.pairs(node, witness, tolls), task.problem.binding(task.chosen, task.free)
        found = ClusterBound(pairs, witness, task.wanted, rows, task.enough)
        return Finding(found.bound, found.children)

    return Finding(lambda: worked_out().bound(), lambda *child: worked_out().children(*child))


def _sweep(task: Task) -> Finding:
    step, free, size = task.step, task.free, task.wanted
    order, bar = step.indices("order", task.problem.matrix.n), step.number("bar")
    if len(order) > SWEPT_ORDER or size > SWEPT_SIZE:
        step.refuse(f"a sweep picks at most {SWEPT_SIZE} of {SWEPT_ORDER:,} candidates")
    if (node := task.node()) is None:
        return EMPTY
    if not set(free[~node.singular_with()].tolist()) <= set(order.tolist()) <= set(free.tolist()):
        step.refuse("order must list the free candidates of the region")
    if len(order) < size:
        return EMPTY
    hint = step.floats("table", max(size - 2, 0) * len(order)) if step.has("table") else None
    return _only(task.judge.swept(replace(task, free=order).node(), bar, hint))


# A new kind of step needs an entry here, and its fields in WITNESS_FIELDS.
KINDS = {"leaf": _leaf, "rows": _rows, "singular": _singular, "cluster": _cluster, "sweep": _sweep}
KINDS |= dict.fromkeys(CUT_KINDS, _cut)

WITNESS_FIELDS = frozenset(
    {"x", "shift", "weights", "rows", "multipliers", "order", "bar", "table"}
    | {"transform", "clusters", "price", "window"}
)


def drift_of_twins(
    problem: Problem, candidate: int, twins: Indices, others: Indices, step: Record, judge: Judge
) -> float:
    """The share of the diagonal that lets the candidate take any twin's place, beside any of ``others``."""
    rows, most = problem.rows, 0.0
    for twin in twins.tolist():
        difference = judge.difference(problem, candidate, twin, others[others != twin])
        if not difference <= TWIN_DIFFERENCE:
            step.refuse(f"candidate {twin} is no twin of {candidate}: their covariances differ")
        if rows is not None and np.any(
            np.diff(rows.block(np.arange(len(rows)), np.array([candidate, twin]))) < 0
        ):
            step.refuse(f"candidate {twin} is no twin of {candidate}: it uses less of a side constraint")
        most = max(most, difference)
    return most * (2 + math.isqrt(problem.size)) * 1.01


def _only(bound: float) -> Finding:
    return Finding(lambda: bound)


def _without(empty: Mask) -> Finding:
    """``empty`` tells, by side and candidate, which children hold no subset that counts."""
    bounds = np.where(empty, -math.inf, math.inf)
    return Finding(lambda: float(bounds.max(axis=0).min()), lambda side, positions: bounds[side, positions])
