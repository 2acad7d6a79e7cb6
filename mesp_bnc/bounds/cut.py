"""Every bound is a linear cut, valid at each subset of a node whatever witness it came from."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from mesp_bnc.bounds.node import IN, OUT, Node
from mesp_bnc.problem.arrays import Floats, Indices
from mesp_bnc.problem.tolerances import rounding


@dataclass(frozen=True)
class Witness:
    """What remakes a cut, and what a child starts from."""

    kind: str
    free: Indices
    x: Floats  # the fractional point
    weights: Floats = field(default_factory=lambda: np.empty(0))  # linx: log w, then log u
    shift: float = 0.0
    rows: Indices = field(default_factory=lambda: np.empty(0, dtype=np.intp))
    multipliers: Floats = field(default_factory=lambda: np.empty(0))

    def positions(self, node: Node) -> Indices:
        """Where the free candidates of a descendant stand in this witness."""
        return self.free.searchsorted(node.free)

    def multipliers_at(self, node: Node) -> Floats:
        numbers = node.limits.numbers
        multipliers = np.zeros(len(numbers))
        if len(numbers) and len(self.rows):
            places = np.minimum(numbers.searchsorted(self.rows), len(numbers) - 1)
            still_binding = numbers[places] == self.rows
            multipliers[places[still_binding]] = self.multipliers[still_binding]
        return multipliers


class Cut:
    """score(S) <= constant + Σ_S coefficients, at each subset S of the node that meets its rows.

    ``multipliers`` λ >= 0 add λ·(room - A x) to the cut that is given.
    """

    kind = "hadamard"
    x: Floats
    weights: Floats = np.empty(0)
    shift = 0.0

    def __init__(self, node: Node, constant: float, coefficients: Floats, multipliers: Floats) -> None:
        self.node = node
        self.multipliers = multipliers
        self.toll: Floats | float = 0.0
        if len(multipliers):
            self.toll = multipliers @ node.limits.coefficients
            constant += float(multipliers @ node.limits.room) + _toll_error(node, multipliers)
            coefficients = coefficients - self.toll
        self.constant = constant + node.offset
        self.coefficients = coefficients
        self.ranked = np.sort(coefficients)
        bound = float(self.constant + self.ranked[len(coefficients) - node.size :].sum())
        # A cut that met an overflow or a NaN says nothing.
        self.bound = bound if math.isfinite(bound + self.ranked[0]) else math.inf

    def witness(self) -> Witness:
        used = self.multipliers.nonzero()[0]
        rows = self.node.limits.numbers[used]
        return Witness(
            self.kind, self.node.free, self.x, self.weights, self.shift, rows, self.multipliers[used]
        )

    def children(self, target: float) -> Floats:
        """Bounds with each candidate fixed OUT and IN, by row; sharpened where that may reach ``target``."""
        bounds = np.full((2, len(self.coefficients)), self.bound)
        if self.bound < math.inf:
            first_in = len(self.coefficients) - self.node.size
            bounds[OUT] -= np.maximum(self.coefficients - self.ranked[first_in - 1], 0)
            bounds[IN] -= np.maximum(self.ranked[first_in] - self.coefficients, 0)
        return bounds

    def branching_scores(self) -> Floats:
        scores: Floats = self.coefficients - self.ranked[0] + 1
        return scores

    def start_for(self, position: int, side: int) -> Witness:
        """What a child starts from."""
        return self.witness()


class Flipped(Cut):
    """A cut on the complement of a node, in terms of the node itself."""

    def __init__(self, node: Node, inner: Cut, kind: str) -> None:
        self.node, self.inner, self.kind = node, inner, kind
        self.x, self.multipliers, self.bound = 1 - inner.x, inner.multipliers, inner.bound
        self.constant = inner.constant + float(inner.coefficients.sum())
        self.coefficients = -inner.coefficients

    def witness(self) -> Witness:
        inner = self.inner.witness()
        return Witness(
            self.kind, inner.free, self.x, inner.weights, inner.shift, inner.rows, inner.multipliers
        )

    def children(self, target: float) -> Floats:
        return self.inner.children(target)[::-1]

    def branching_scores(self) -> Floats:
        return self.inner.branching_scores()

    def start_for(self, position: int, side: int) -> Witness:
        return replace(self.witness(), x=1 - self.inner.start_for(position, 1 - side).x)


def hadamard_cut(node: Node) -> Cut:
    """The cut that needs no factorisation."""
    scores = node.solo_scores
    no_multipliers = np.zeros(len(node.limits.room))
    cut = Cut(node, float(scores[: node.pinned].sum()), scores[node.pinned :], no_multipliers)
    cut.x = np.zeros(len(node.free))
    cut.x[np.argsort(-cut.coefficients, kind="stable")[: node.size]] = 1
    return cut


def refutes_rows(node: Node, multipliers: Floats) -> bool:
    """Whether every subset breaks this combination of the rows (Farkas)."""
    if not multipliers.any():
        return False
    least = np.sort(multipliers @ node.limits.coefficients)[: node.size].sum()
    return bool(least > multipliers @ node.limits.room + _toll_error(node, multipliers))


def top_sums(values: Floats, count: int) -> Floats:
    """The sum of the ``count`` largest in each row."""
    sums: Floats = np.sort(values, axis=1)[:, values.shape[1] - count :].sum(axis=1)
    return sums


def _toll_error(node: Node, multipliers: Floats) -> float:
    return rounding(len(multipliers)) * float(multipliers @ (np.abs(node.limits.room) + len(node.free)))
