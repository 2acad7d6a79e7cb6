"""Checks on the options that the public functions share."""

import sys
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

from mesp_bnc.problem.errors import InputError


def one_of(name: str, value: object, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
    return value


def whole(name: str, value: object, least: int = 0) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value)


def number(name: str, value: Any, least: float = 0.0) -> float:
    is_real = isinstance(value, Real) and not isinstance(value, bool)
    if not (is_real and least <= value <= sys.float_info.max):
        raise InputError(f"{name} must be a finite number of at least {least:g}, not {value!r}")
    return float(value)
