"""The best choice under a linear cut. Every sum is rounded up, so it serves either arithmetic."""

import math
from collections.abc import Sequence

import numpy as np

from mesp_bnc.certificate.checker.arrays import Floats, Indices, above
from mesp_bnc.certificate.checker.problem import IN
from mesp_bnc.certificate.checker.rows import Tolls

WIDEST_TERM = 1e300  # so that no sum overflows


class LinearCut:
    """score(S) <= Σ constants + Σ_S gains, for each choice S of ``size`` free candidates."""

    def __init__(self, constants: Sequence[float], gains: Floats, size: int, tolls: Tolls) -> None:
        self.gains, self.size = above(gains - tolls.uses), size
        if not np.abs(np.append(self.gains, [*constants, tolls.room])).max() < WIDEST_TERM:
            raise np.linalg.LinAlgError("the cut overflows")
        self.ranked = np.sort(self.gains)[::-1]
        self.bound = math.nextafter(math.fsum([*constants, tolls.room, *self.ranked[:size]]), math.inf)

    def children(self, side: int, positions: Indices, enough: float) -> Floats:
        gains = self.gains[positions]
        changes = gains - self.ranked[self.size - 1] if side == IN else self.ranked[self.size] - gains
        return np.where(changes < 0, above(self.bound + above(changes)), self.bound)
