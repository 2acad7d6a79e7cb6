"""What each kind of step proves about a region, and about its children."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce

import numpy as np

from mesp_bnc.certificate import replay
from mesp_bnc.certificate.arithmetic import DOUBLE, Double
from mesp_bnc.certificate.cuts import KINDS, combined_row, cuts_of
from mesp_bnc.certificate.reader import Record
from mesp_bnc.certificate.reduced import IN, Reduced, binding_rows, ruled_out, subset_bound
from mesp_bnc.problem.arrays import Floats, Indices, Mask
from mesp_bnc.problem.problem import Problem


@dataclass(frozen=True)
class Finding:
    """Bounds on the region, and on its children with each of some free candidates on one side."""

    bound: float
    children: Callable[[int, Indices], Floats] = lambda side, positions: np.full(len(positions), math.inf)


def finding_of(
    problem: Problem, chosen: Indices, free: Indices, step: Record, enough: float, arithmetic: Double = DOUBLE
) -> Finding:
    """No effort is spent on bringing a bound below ``enough``."""
    kind, wanted = step.text("by"), problem.size - len(chosen)
    if kind not in (*KINDS, "leaf", "singular", "rows", "sweep"):
        step.refuse(f"no step is of the kind {kind[:40]!a}")
    if not 0 < wanted < len(free):  # whatever the step says, at most one subset is left
        return Finding(subset_bound(problem, np.append(chosen, free[: max(wanted, 0)])))
    if kind == "leaf":
        step.refuse("the region is no leaf, since it holds several subsets")
    if kind == "rows" and not step.has("rows"):
        error = wanted * DOUBLE.rounding(wanted)
        return _without(ruled_out(*binding_rows(problem, chosen, free), wanted, error))
    try:
        node = Reduced(problem, chosen, free, arithmetic)
    except np.linalg.LinAlgError:
        return Finding(-math.inf)
    if kind == "singular":
        return _singular(node)
    if kind == "rows":
        uses, room = combined_row(node, step)
        return Finding(-math.inf if np.sort(uses)[:wanted].sum() > room else math.inf)
    if kind == "sweep":
        return _swept(node, step)
    try:
        cuts = cuts_of(node, step)
    except np.linalg.LinAlgError as error:
        step.refuse(f"the witness gives no bound, since {error}")
    return Finding(
        min(cut.bound for cut in cuts),
        lambda side, positions: reduce(np.fmin, (cut.children(side, positions, enough) for cut in cuts)),
    )


def check_twins(problem: Problem, candidate: int, twins: Indices, members: Indices, step: Record) -> None:
    """Among subsets of ``members``, the candidate can take any twin's place, at the same score."""
    matrix, rows, own = problem.matrix, problem.rows, np.array([candidate])
    entries, all_rows = matrix.block(own, members), np.arange(0 if rows is None else len(rows))
    for twin in twins[:, None]:
        differs = (matrix.block(twin, members) != entries) & (members != candidate) & (members != twin)
        if differs.any() or matrix.diagonal[twin[0]] != matrix.diagonal[candidate]:
            step.refuse(f"candidate {twin[0]} is no twin of {candidate}: their covariances differ")
        if rows is not None and np.any(rows.block(all_rows, own) > rows.block(all_rows, twin)):
            step.refuse(f"candidate {twin[0]} is no twin of {candidate}: it uses less of a side constraint")


def _without(empty: Mask) -> Finding:
    """``empty`` tells, by side and candidate, which children hold no subset that counts."""
    bounds = np.where(empty, -math.inf, math.inf)
    return Finding(float(bounds.max(axis=0).min()), lambda side, positions: bounds[side, positions])


def _singular(node: Reduced) -> Finding:
    empty = np.zeros((2, len(node.free)), dtype=bool)
    empty[IN] = node.singular_with()
    return _without(empty | (np.count_nonzero(~empty[IN]) < node.size))


def _swept(node: Reduced, step: Record) -> Finding:
    order, bar = step.indices("order", node.problem.n), step.number("bar")
    if len(order) > replay.LARGEST_ORDER or node.size > replay.LARGEST_SIZE:
        step.refuse(f"a sweep picks at most {replay.LARGEST_SIZE} of {replay.LARGEST_ORDER:,} candidates")
    listed = set(order.tolist())
    if not set(node.free[~node.singular_with()].tolist()) <= listed <= set(node.free.tolist()):
        step.refuse("order must list the free candidates of the region")
    if len(order) < node.size:
        return Finding(-math.inf)
    node = Reduced(node.problem, node.chosen, order)
    if not node.diagonal.min() > 0:
        step.refuse("order lists a candidate that has no variance left")
    hint = step.floats("table", max(node.size - 2, 0) * len(order)) if step.has("table") else None
    return Finding(replay.Replay(node, bar).run(hint))
