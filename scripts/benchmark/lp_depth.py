"""What an LP over the cuts along a node's path would add to the node's own bound."""

import time
from typing import Any
from unittest import mock

import numpy as np
from pages import Row
from pyscipopt import LP
from timing import solve_tuned

from mesp_bnc.problem.node import Node
from mesp_bnc.search.node.chooser import Chooser
from mesp_bnc.search.node.solver import NodeSolver
from mesp_bnc.search.subproblem import Subproblem
from mesp_bnc.search.tuning import Tuning

DEPTHS = (range(5), range(5, 10), range(10, 15), range(15, 1000))


def lp_by_depth(data: Any, s: int) -> list[Row]:
    bounded, bound = NodeSolver._bounded, Chooser.bound
    cuts: dict[int, tuple[float, np.ndarray]] = {}  # by path, over all the candidates
    latest, seen = [], []

    def keep_cut(*arguments: Any) -> Any:
        latest[:] = [bound(*arguments)]
        return latest[0]

    def solve_lp_too(solver: NodeSolver, region: Subproblem, node: Node) -> list[Subproblem]:
        parts, cut = bounded(solver, region, node), latest[0].cut
        coefficients = np.zeros(solver.problem.n)
        coefficients[node.free] = cut.coefficients
        cuts[region.path] = cut.constant, coefficients
        if parts:
            along = [cuts[path] for up in range(region.depth + 1) if (path := region.path >> up) in cuts]
            lower, seconds = _lp_bound(along, region, node.size)
            own, target = min(cut.bound, region.bound), solver.incumbents.target
            seen.append((region.depth, lower <= target, max(own - lower, 0) / (own - target), seconds))
        return parts

    with (
        mock.patch.object(Chooser, "bound", keep_cut),
        mock.patch.object(NodeSolver, "_bounded", solve_lp_too),
    ):
        solve_tuned(data, s, Tuning())
    rows = []
    for depths in DEPTHS:
        if band := [figures for depth, *figures in seen if depth in depths]:
            closed, gained, seconds = np.mean(band, axis=0)
            rows.append(
                {
                    "depth": f"{depths.start} to {depths[-1]}" if len(depths) < 100 else f"{depths.start} on",
                    "open nodes": len(band),
                    "closed by the LP": f"{closed:.1%}",
                    "share of the gap removed": f"{gained:.1%}",
                    "ms an LP": f"{1000 * seconds:.2f}",
                }
            )
    return rows


def _lp_bound(cuts: list[tuple[float, np.ndarray]], region: Subproblem, size: int) -> tuple[float, float]:
    """By SCIP's LP solver; the seconds leave out building the LP."""
    lp, count = LP(sense="maximize"), len(region.free)
    lp.addCols(
        [[]] * (count + 1),
        [0.0] * count + [1.0],
        [0.0] * count + [-lp.infinity()],
        [1.0] * count + [lp.infinity()],
    )
    lp.addRow([(j, 1.0) for j in range(count)], lhs=size, rhs=size)
    for constant, coefficients in cuts:
        entries = [*enumerate((-coefficients[region.free]).tolist()), (count, 1.0)]
        lp.addRow(entries, lhs=-lp.infinity(), rhs=constant + coefficients[region.chosen].sum())
    started = time.perf_counter()
    return lp.solve(), time.perf_counter() - started
