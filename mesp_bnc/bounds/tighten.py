"""Run one kind of bound at a node, for as long as it pays."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mesp_bnc.bounds.ascent import ascend
from mesp_bnc.bounds.cut import Cut, Flipped, Witness, refutes_rows
from mesp_bnc.bounds.linx_newton import descend
from mesp_bnc.bounds.node import Node
from mesp_bnc.bounds.plain_linx import seek_saddle
from mesp_bnc.problem.stop import Stop

KINDS = ("gamma", "augmented", "complement", "augmented-complement", "scaled-linx")

# Every kind but "gamma" factorises the whole node, which is not tried above this order.
LARGEST_ORDER = 5_000


@dataclass(frozen=True)
class Effort:
    """Stop within ``accuracy`` of the best bound in reach, plus ``share`` of that one's way to the target."""

    steps: int
    accuracy: float
    share: float = 0.0
    patience: int = 8  # steps without a better cut
    useless_above: float = math.inf  # give up once no lower bound is in reach


@dataclass(frozen=True)
class Tightened:
    cut: Cut
    steps: int
    reach: float  # an estimate of the least bound of this kind; not itself a bound
    refuted: bool = False  # the cut's multipliers show that no subset meets the rows


def tighten(
    node: Node, kind: str, start: Witness | None, target: float, effort: Effort, stop: Stop
) -> Tightened | None:
    """The best cut found, or None if the kind does not apply here or fails numerically."""
    best: Cut | None = None
    steps = idle = 0
    reach = -math.inf
    try:
        for cut, reach in _cuts(node, kind, start):
            steps, idle = steps + 1, idle + 1
            if refutes_rows(node, cut.multipliers):
                return Tightened(cut, steps, reach, refuted=True)
            if cut.bound < (math.inf if best is None else best.bound):
                best, idle = cut, 0
            if best is None or best.bound <= target or stop.reached():
                break
            if reach == -math.inf:  # still finding its start
                idle = 0
                continue
            enough = effort.accuracy + (effort.share * max(reach - target, 0) if target > -math.inf else 0)
            # An estimate above the bound is wrong, which matters only if accuracy is what is asked for.
            doubt = best.bound - reach if effort.share else abs(best.bound - reach)
            if reach > effort.useless_above or doubt <= enough:
                break
            if steps >= effort.steps or idle >= effort.patience:
                break
    except np.linalg.LinAlgError:
        pass  # the cuts so far stand
    return None if best is None else Tightened(best, steps, reach)


def _cuts(node: Node, kind: str, start: Witness | None) -> Iterator[tuple[Cut, float]]:
    if kind != "gamma" and node.matrix.n > LARGEST_ORDER:
        return
    x, weights, multipliers = None, None, np.zeros(len(node.limits.room))
    if start is not None:
        positions = start.positions(node)
        x, multipliers = start.x[positions], start.multipliers_at(node)
        if len(start.weights):
            weights = start.weights.reshape(2, -1)[:, positions].ravel()
    if kind in ("gamma", "augmented"):
        yield from ascend(node, x, node.least_eigenvalue if kind == "augmented" else 0.0, multipliers)
    elif node.power != 1:
        return
    elif kind == "scaled-linx":
        yield from descend(node, weights, x, multipliers)
    elif kind == "linx":
        yield from seek_saddle(node, multipliers)
    elif kind not in KINDS:
        raise ValueError(f"there is no bound named {kind}")
    elif (rest := node.complement) is not None:
        shift = rest.least_eigenvalue if kind == "augmented-complement" else 0.0
        for cut, reach in ascend(rest, None if x is None else 1 - x, shift, multipliers):
            yield Flipped(node, cut, "augmented-complement" if shift else "complement"), reach
