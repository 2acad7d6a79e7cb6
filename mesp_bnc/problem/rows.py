"""Side constraints, as rows A x <= limit."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import sparse

from mesp_bnc.problem.arrays import Floats, Indices
from mesp_bnc.problem.tolerances import ROW_SHARE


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
        left: Floats = self.limits - self.coefficients[:, subset].sum(axis=1)
        return left

    def admit(self, subset: Indices) -> bool:
        return bool(np.all(self.room(subset) >= 0))
