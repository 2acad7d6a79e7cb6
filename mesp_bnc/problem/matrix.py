"""A covariance matrix that need never be formed: it offers its diagonal and any block."""

from abc import ABC, abstractmethod

import numpy as np

from mesp_bnc.problem.arrays import Floats, Indices


class Covariance(ABC):
    """A symmetric matrix C. Adding ``slack`` times its diagonal makes it positive semidefinite."""

    diagonal: Floats
    slack: float = 0.0

    @property
    def n(self) -> int:
        return len(self.diagonal)

    @abstractmethod
    def block(self, rows: Indices, columns: Indices) -> Floats:
        """C[rows, columns], as a new C-ordered array."""

    def rows(self, rows: Indices) -> Floats:
        """C[rows, :], as a new C-ordered array."""
        return self.block(rows, np.arange(self.n))

    def principal(self, indices: Indices) -> Floats:
        return self.block(indices, indices)


class Dense(Covariance):
    """A matrix that is held whole."""

    def __init__(self, entries: Floats, slack: float = 0.0) -> None:
        self.entries = entries
        self.diagonal = entries.diagonal().copy()
        self.slack = slack

    def block(self, rows: Indices, columns: Indices) -> Floats:
        if 4 * len(columns) < self.n:
            return self.entries[rows[:, None], columns]
        return self.entries.take(rows, axis=0).take(columns, axis=1)

    def rows(self, rows: Indices) -> Floats:
        return self.entries.take(rows, axis=0)


class Submatrix(Covariance):
    """The principal submatrix of another matrix on the candidates ``kept``."""

    def __init__(self, whole: Covariance, kept: Indices) -> None:
        self.whole = whole
        self.kept = kept
        self.diagonal = whole.diagonal[kept]
        self.slack = whole.slack

    def block(self, rows: Indices, columns: Indices) -> Floats:
        return self.whole.block(self.kept[rows], self.kept[columns])
