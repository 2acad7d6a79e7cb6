"""A cut bounds every subset of a node, whatever witness it came from."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from mesp_bnc.problem.node import IN, OUT, Node
from mesp_bnc.problem.tolerances import rounding
from mesp_bnc.support.arrays import Floats, Indices, Singles


@dataclass(frozen=True)
class Metric:
    """The cluster bound's part of a witness."""

    transform: Floats | Singles  # by term: lower triangular, on the correlations of the witness's node
    deviations: Floats  # by term, of that node's candidates
    price: float
    largest: int  # the most candidates in a cluster
    clusters: Sequence[Indices] = ()
    window: float = 0.0  # patterns this near their cluster's best were listed


@dataclass(frozen=True)
class Directions:
    """The part of a witness that the cluster form of Γ adds."""

    basis: Indices  # the candidates on which Y has rows
    coefficients: Singles  # those rows, on the correlations of the witness's node
    images: Singles  # CY
    price: float
    clusters: Sequence[Indices]
    window: float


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
    metric: Metric | None = None
    directions: Directions | None = None

    @property
    def bulk(self) -> int:
        """The bytes of its matrices."""
        if self.directions is not None:
            return self.directions.images.nbytes + self.directions.coefficients.nbytes
        return 0 if self.metric is None else self.metric.transform.nbytes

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


class Cut(ABC):
    """All that the search needs of a bound. Only ``bound`` and ``children`` prove; the rest steers."""

    kind: str
    node: Node
    bound: float
    multipliers: Floats  # λ >= 0, which add λ·(room - A x) to the bound
    x: Floats
    weights: Floats = np.empty(0)
    shift = 0.0
    favourite: Indices | None = None  # positions of a subset that is worth a look

    @property
    @abstractmethod
    def work(self) -> float:
        """An estimate of the microseconds that finding it took."""

    @abstractmethod
    def children(self, target: float) -> Floats:
        """Bounds with each candidate fixed OUT and IN, by row; sharpened where that may reach ``target``."""

    @abstractmethod
    def branching_scores(self) -> Floats: ...

    def witness(self) -> Witness:
        used = self.multipliers.nonzero()[0]
        rows = self.node.limits.numbers[used]
        return Witness(
            self.kind, self.node.free, self.x, self.weights, self.shift, rows, self.multipliers[used]
        )

    def start_for(self, position: int, side: int) -> Witness:
        """What a child starts from."""
        return self.witness()


class LinearCut(Cut):
    """score(S) <= constant + Σ_S coefficients, at each subset S of the node that meets its rows."""

    kind = "hadamard"

    def __init__(self, node: Node, constant: float, coefficients: Floats, multipliers: Floats) -> None:
        self.node = node
        self.multipliers = multipliers
        self.toll: Floats | float = 0.0
        if len(multipliers):
            self.toll = multipliers @ node.limits.coefficients
            constant += float(multipliers @ node.limits.room) + toll_error(node, multipliers)
            coefficients = coefficients - self.toll
        self.constant = constant + node.offset
        self.coefficients = coefficients
        self.ranked = np.sort(coefficients)
        bound = float(self.constant + self.ranked[len(coefficients) - node.size :].sum())
        # A cut that met an overflow or a NaN says nothing.
        self.bound = bound if math.isfinite(bound + self.ranked[0]) else math.inf

    @property
    def work(self) -> float:
        return 0.0

    def children(self, target: float) -> Floats:
        bounds = np.full((2, len(self.coefficients)), self.bound)
        if self.bound < math.inf:
            first_in = len(self.coefficients) - self.node.size
            bounds[OUT] -= np.maximum(self.coefficients - self.ranked[first_in - 1], 0)
            bounds[IN] -= np.maximum(self.ranked[first_in] - self.coefficients, 0)
        return bounds

    def branching_scores(self) -> Floats:
        scores: Floats = self.coefficients - self.ranked[0] + 1
        return scores


class Flipped(LinearCut):
    """A cut on the complement of a node, in terms of the node itself."""

    def __init__(self, node: Node, inner: LinearCut, kind: str) -> None:
        self.node, self.inner, self.kind = node, inner, kind
        self.x, self.multipliers, self.bound = 1 - inner.x, inner.multipliers, inner.bound
        self.constant = inner.constant + float(inner.coefficients.sum())
        self.coefficients = -inner.coefficients

    @property
    def work(self) -> float:
        return self.inner.work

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


def hadamard_cut(node: Node) -> LinearCut:
    """The cut that needs no factorisation."""
    scores = node.solo_scores
    no_multipliers = np.zeros(len(node.limits.room))
    cut = LinearCut(node, float(scores[: node.pinned].sum()), scores[node.pinned :], no_multipliers)
    cut.x = np.zeros(len(node.free))
    cut.x[np.argsort(-cut.coefficients, kind="stable")[: node.size]] = 1
    return cut


def refutes_rows(node: Node, multipliers: Floats) -> bool:
    """Whether every subset breaks this combination of the rows (Farkas)."""
    if not multipliers.any():
        return False
    least = np.sort(multipliers @ node.limits.coefficients)[: node.size].sum()
    return bool(least > multipliers @ node.limits.room + toll_error(node, multipliers))


def top_sums(values: Floats, count: int) -> Floats:
    """The sum of the ``count`` largest in each row."""
    sums: Floats = np.sort(values, axis=1)[:, values.shape[1] - count :].sum(axis=1)
    return sums


def toll_error(node: Node, multipliers: Floats) -> float:
    return rounding(len(multipliers)) * float(multipliers @ (np.abs(node.limits.room) + len(node.free)))
