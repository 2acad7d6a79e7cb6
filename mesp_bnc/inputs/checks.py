"""Checks on the options that the public functions share."""

import math
from collections.abc import Collection
from contextlib import suppress
from numbers import Integral, Real

from mesp_bnc.support.errors import InputError


def one_of(name: str, value: object, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
    return value


def whole(name: str, value: object, least: int = 0) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value)


def number(name: str, value: object, least: float = 0.0) -> float:
    with suppress(OverflowError):  # an integer beyond the range of floats
        if isinstance(value, Real) and not isinstance(value, bool) and least <= float(value) < math.inf:
            return float(value)
    raise InputError(f"{name} must be a finite number of at least {least:g}, not {value!r}")
