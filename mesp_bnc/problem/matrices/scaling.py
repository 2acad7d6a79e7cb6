"""The unit in which a matrix is held."""

import math

import numpy as np

from mesp_bnc.support.arrays import Floats
from mesp_bnc.support.errors import InputError

# Variances stay within this factor of 1, and of each other, so that their products and inverses are finite.
WIDEST = 1e300
WIDEST_RATIO = 1e150


def unit_for(variances: Floats) -> float:
    """The power of four nearest the geometric mean: it and its root scale without rounding."""
    sizes = np.abs(variances[variances != 0])
    if not len(sizes):
        return 1.0
    low, high = float(sizes.min()), float(sizes.max())
    if not (low > 1 / WIDEST and high < WIDEST and high / WIDEST_RATIO < low):
        raise InputError(
            f"variances from {low:.3g} to {high:.3g} are beyond double precision: change the units"
        )
    return math.ldexp(1.0, 2 * round(float(np.log2(sizes).mean()) / 2))
