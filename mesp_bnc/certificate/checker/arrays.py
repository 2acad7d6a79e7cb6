"""Names for the kinds of array in use, and the decorator that compiles loops over them."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]
Numbers = NDArray[Any]  # doubles, or objects with more precision

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Each operation stays as it is written, and is rounded as IEEE 754 says."""
    from numba import njit

    kernel = njit(error_model="numpy", fastmath=False)(function)
    try:
        kernel.enable_caching()
        save = kernel._cache.save_overload
    except (RuntimeError, AttributeError):  # no folder to cache in
        return cast(Function, kernel)

    def save_if_possible(*arguments: Any) -> None:
        with suppress(OSError):  # a full disk must not end the check
            save(*arguments)

    kernel._cache.save_overload = save_if_possible
    return cast(Function, kernel)


def above(numbers: Any) -> Any:
    """Rounds the result of one operation up. Minus infinity stays."""
    return np.where(numbers > -np.inf, np.nextafter(numbers, np.inf), numbers)
