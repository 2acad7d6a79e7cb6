"""What each kind of step proves about a region, and about its children."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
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


def finding_of(
    problem: Problem, chosen: Indices, free: Indices, step: Record, enough: float, judge: Judge
) -> Finding:
    """No effort is spent on bringing a bound below ``enough``. Raises LinAlgError if there is none."""
    kind, wanted = step.text("by"), problem.size - len(chosen)
    if kind not in (*CUT_KINDS, "leaf", "singular", "rows", "sweep", "cluster"):
        step.refuse(f"no step is of the kind {kind[:40]!a}")
    if not 0 < wanted < len(free):  # whatever the step says, at most one subset is left
        return _only(judge.subset_bound(problem, np.append(chosen, free[: max(wanted, 0)]), enough))
    if kind == "leaf":
        step.refuse("the region is no leaf, since it holds several subsets")
    tolls = _tolls(problem, chosen, free, step, judge)
    if kind == "rows" and step.has("rows"):
        return _only(-math.inf if math.fsum(np.sort(tolls.uses)[:wanted]) > tolls.room else math.inf)
    if kind == "rows":
        return _without(ruled_out(*problem.binding(chosen, free), wanted))
    if kind == "cluster":
        return _clustered(
            problem, chosen, free, ClusterWitness.of(step, free, problem.matrix.n), tolls, enough, judge
        )
    if (node := judge.reduced(problem, chosen, free)) is None:
        return _only(-math.inf)
    if kind == "singular":
        empty = np.zeros((2, len(free)), dtype=bool)
        empty[IN] = node.singular_with()
        return _without(empty | (np.count_nonzero(~empty[IN]) < wanted))
    if kind == "sweep":
        return _only(_swept(node, step, judge))
    if (
        kind != "hadamard"
        and len(free) > LARGEST_ORDER
        and (kind != "gamma" or _support(step, free) > LARGEST_ORDER)
    ):
        step.refuse(f"{kind} takes at most {LARGEST_ORDER:,} candidates")
    cuts = judge.cuts(node, step, tolls)
    return Finding(
        lambda: min(cut.bound for cut in cuts),
        lambda side, positions: reduce(np.fmin, (cut.children(side, positions, enough) for cut in cuts)),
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


def _support(step: Record, free: Indices) -> int:
    return int(np.count_nonzero(step.floats("x", len(free)) > 0))


def _only(bound: float) -> Finding:
    return Finding(lambda: bound)


def _without(empty: Mask) -> Finding:
    """``empty`` tells, by side and candidate, which children hold no subset that counts."""
    bounds = np.where(empty, -math.inf, math.inf)
    return Finding(lambda: float(bounds.max(axis=0).min()), lambda side, positions: bounds[side, positions])


def _tolls(problem: Problem, chosen: Indices, free: Indices, step: Record, judge: Judge) -> Tolls:
    if not step.has("rows"):
        return Tolls(np.zeros(len(free)), 0.0)
    if (rows := problem.rows) is None:
        step.refuse("there are multipliers, but no side constraints")
    numbers = step.indices("rows", len(rows))
    if len(numbers) > math.ceil(ROW_ENTRIES / len(free)):
        step.refuse(f"a cut's side constraints may have {ROW_ENTRIES:,} entries")
    multipliers = step.floats("multipliers", len(numbers))
    if np.any(multipliers < 0) or np.any(multipliers > 1e200):
        step.refuse("a multiplier is negative, or above 1e200")
    return judge.combined(multipliers, rows.block(numbers, free), rows.real_room(chosen)[numbers])


def _clustered(
    problem: Problem,
    chosen: Indices,
    free: Indices,
    witness: ClusterWitness,
    tolls: Tolls,
    enough: float,
    judge: Judge,
) -> Finding:
    """Nothing is worked out until it is asked for."""

    @cache
    def worked_out() -> Finding:
        from mesp_bnc.certificate.checker.clusters import ClusterBound

        if (node := judge.reduced(problem, chosen, free)) is None:
            return _without(np.ones((2, len(free)), dtype=bool))
        pairs = judge.pairs(node, witness, tolls)
        found = ClusterBound(pairs, witness, node.size, problem.binding(chosen, free), enough)
        return Finding(found.bound, found.children)

    return Finding(
        lambda: worked_out().bound(), lambda side, positions: worked_out().children(side, positions)
    )


def _swept(node: Any, step: Record, judge: Judge) -> float:
    order, bar = step.indices("order", node.problem.matrix.n), step.number("bar")
    if len(order) > SWEPT_ORDER or node.size > SWEPT_SIZE:
        step.refuse(f"a sweep picks at most {SWEPT_SIZE} of {SWEPT_ORDER:,} candidates")
    if not set(node.free[~node.singular_with()].tolist()) <= set(order.tolist()) <= set(node.free.tolist()):
        step.refuse("order must list the free candidates of the region")
    if len(order) < node.size:
        return -math.inf
    hint = step.floats("table", max(node.size - 2, 0) * len(order)) if step.has("table") else None
    return judge.swept(judge.reduced(node.problem, node.chosen, order), bar, hint)
