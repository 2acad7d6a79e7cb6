"""Names for the kinds of array in use, and the decorator that compiles loops over them."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from mesp_bnc.support.clock import leave_out_compiling

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile a loop with numba and cache it on disk.

    Sums may be reordered, which lets them use vector instructions. Infinities and NaN keep their meaning.
    """
    from numba import njit

    from mesp_bnc.support.compiled_cache import Cache

    leave_out_compiling()
    dispatcher: Any = njit(error_model="numpy", fastmath={"reassoc", "contract"})(function)
    dispatcher._cache = Cache(function)
    return cast(Function, dispatcher)
