"""Names for the kinds of array in use, and the decorator that compiles loops over them."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from mesp_bnc.support.clock import leave_out_compiling

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]
Numbers = NDArray[Any]  # doubles, or objects with more precision

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Each operation stays as it is written, and is rounded as IEEE 754 says."""
    from numba import njit

    from mesp_bnc.support.compiled_cache import Cache

    leave_out_compiling()
    kernel: Any = njit(error_model="numpy", fastmath=False)(function)
    kernel._cache = Cache(function)
    return cast(Function, kernel)


def above(numbers: Any) -> Any:
    """Rounds the result of one operation up. Minus infinity stays."""
    return np.where(numbers > -np.inf, np.nextafter(numbers, np.inf), numbers)
