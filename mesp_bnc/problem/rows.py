"""Side constraints, as rows A x <= limit."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import sparse

from mesp_bnc.problem.arrays import Floats, Indices
from mesp_bnc.problem.tolerances import ROW_SHARE

# Up to this many entries, a dense copy of the rows is much the faster.
DENSE_ENTRIES = 200_000


@dataclass(frozen=True)
class Rows:
    """Each row's largest coefficient is 1 in size, and its limit already holds the tolerance."""

    coefficients: Any  # a scipy.sparse.csc_array, one column a candidate
    limits: Floats

    @classmethod
    def of(cls, coefficients: Any, limits: Floats) -> Self:
        """Rows from a dense or sparse A and a finite b."""
        matrix = sparse.csr_array(coefficients, dtype=float)
        largest = abs(matrix).max(axis=1).toarray().ravel()
        largest[largest == 0] = 1
        return cls(sparse.csc_array(sparse.diags_array(1 / largest) @ matrix), limits / largest + ROW_SHARE)

    def __len__(self) -> int:
        return len(self.limits)

    def room(self, subset: Indices) -> Floats:
        """What the subset leaves of each limit; negative where it breaks the row."""
        left: Floats = self.limits - self._quickest[:, subset].sum(axis=1)
        return left

    def admit(self, subset: Indices) -> bool:
        return bool(np.all(self.room(subset) >= 0))

    def most(self, among: Indices) -> Floats:
        """The sum of each row's positive coefficients on these candidates."""
        part = self._quickest[:, among]
        most: Floats = (part + abs(part)).sum(axis=1) / 2
        return most

    def block(self, numbers: Indices, among: Indices) -> Floats:
        part = self._quickest[:, among][numbers]
        return np.ascontiguousarray(part.toarray() if sparse.issparse(part) else part)

    @cached_property
    def _quickest(self) -> Any:
        rows, columns = self.coefficients.shape
        return self.coefficients.toarray() if rows * columns <= DENSE_ENTRIES else self.coefficients
