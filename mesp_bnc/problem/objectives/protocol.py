"""All that the search and the heuristics need to know of an objective."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

from mesp_bnc.problem.constraints.rows import Rows
from mesp_bnc.problem.matrices.covariance import Covariance
from mesp_bnc.problem.node import Node
from mesp_bnc.support.arrays import Floats, Indices, Mask

Swap = tuple[int, int]  # the member's slot, and the outsider's column


class Orbit(NamedTuple):
    """Those that leave with a branching candidate, and the symmetries by which a checker can see why."""

    twins: Indices
    symmetries: Sequence[Indices] = ()


class Growth(Protocol):
    """A subset that grows one member at a time."""

    members: list[int]

    def independent(self) -> Mask:
        """The candidates that may join."""

    def merits(self, options: Indices) -> Floats:
        """Positive, and highest for the best newcomer."""

    def add(self, newcomer: int) -> object: ...


class Swaps(Protocol):
    """A subset within a sorted pool of candidates, one column each."""

    members: Indices  # the column in each slot

    @property
    def subset(self) -> Indices: ...

    def gains(self) -> Floats:
        """By slot and column, the factor by which a swap improves the objective; 0 where it is no move."""

    def best(self, merits: Floats, least: float = 0.0) -> Swap | None:
        """The swap of most merit, above ``least``, that leaves the subset nonsingular."""

    def swap(self, slot: int, column: int) -> None: ...


class Objective(ABC):
    """Every method maximises a *score*, which ``value`` turns into what the user sees.

    An objective holds no data: whatever it needs beside the entries travels with the matrix.
    """

    name: str
    quantity: str  # its name in a sentence
    is_minimised = False
    relative = False  # whether a gap is a share of the value
    highest_score = math.inf
    adds_over_blocks = False
    has_certificates = False
    in_paper = False  # whether Li and Xie's relaxation, cuts and dual solutions serve it

    def prepared(
        self, matrix: Covariance, among: Indices, floors: Floats, size: int, names: Callable[[Indices], str]
    ) -> Covariance:
        """The matrix, with whatever else it takes to score subsets of up to ``size``; or an InputError.

        ``among`` are the candidates that are not given. A variance no higher than its floor is rounding.
        """
        return matrix

    @abstractmethod
    def score(self, matrix: Covariance, subset: Indices, roughly: bool = False) -> float:
        """Of a sorted subset, afresh; -inf if it is singular. A rough one serves only to rank."""

    @abstractmethod
    def value(self, score: float, size: int, unit: float) -> float:
        """A score, or a bound on it, if the user's matrix is ``unit`` times the one that was scored."""

    @abstractmethod
    def ceilings(self, matrix: Covariance, members: Indices) -> Floats:
        """A number for each, such that no subset scores more than the sum of its own and the baseline."""

    def baseline(self, matrix: Covariance, members: Indices) -> float:
        return 0.0

    @abstractmethod
    def node(
        self, matrix: Covariance, rows: Rows | None, chosen: Indices, free: Indices, size: int
    ) -> Node | None:
        """The choice of ``size`` of ``free`` to join ``chosen``; None if all those subsets are singular."""

    @abstractmethod
    def growth(self, matrix: Covariance, size: int, safely: bool) -> Growth:
        """``safely`` minds the distance from a singular subset more than the objective."""

    @abstractmethod
    def swaps(self, matrix: Covariance, subset: Indices, pool: Indices, forced: Indices) -> Swaps | None:
        """Of a sorted subset of the pool, whose ``forced`` members stay; None if it is singular."""

    def twins(self, matrix: Covariance, candidate: int, suspects: Indices, members: Indices) -> Indices:
        """The suspects whose place ``candidate`` can take in any subset of ``members``, at the same score."""
        return suspects[:0]

    def orbit(
        self,
        matrix: Covariance,
        rows: Rows | None,
        chosen: Indices,
        free: Indices,
        candidate: int,
        alone: bool,
    ) -> Orbit | None:
        """In place of ``twins``. Unless the best is wanted ``alone``, they may only be copies."""
        return None

    def scale(self, score: float) -> float:
        """What a gap is measured in, near this score or value."""
        return abs(score) if self.relative and score else 1.0

    def gap(self, value: float, bound: float) -> float:
        return max(value - bound if self.is_minimised else bound - value, 0.0) / self.scale(value)
