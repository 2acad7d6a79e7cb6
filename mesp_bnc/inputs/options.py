"""The options that describe a problem."""

import math
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any, TypedDict

from mesp_bnc.inputs.cells.numerals import PLAIN, tidy
from mesp_bnc.support.errors import InputError

READING = ("key", "header", "missing", "columns", "ignore", "model")  # they decide which numbers are read


class ProblemOptions(TypedDict, total=False):
    """What every public function accepts beside the data and the size. None means the default."""

    objective: str | None
    from_: str | None
    key: str | None
    header: bool | None
    missing: Any
    columns: Any
    ignore: Any
    model: str | None
    replicates: int | None
    estimator: str | None
    kernel: str | None
    length_scale: float | None
    noise_variance: float | None
    include: Any
    exclude: Any
    given: Any
    constraints: Any
    sites: Any
    budget: float | None
    min_distance: float | None
    per_group: str | tuple[int | None, int | None] | None


def stated(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options that are not None. A misspelt one must not be ignored."""
    known = ProblemOptions.__annotations__
    for name in options.keys() - known.keys():
        from difflib import get_close_matches

        hint = "".join(f"; did you mean {match}?" for match in get_close_matches(name, known, 1))
        raise InputError(f"there is no option {name!r}{hint}")
    return {name: value for name, value in options.items() if value is not None}


def reading_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """Those of ``READING``, checked, as JSON values."""
    reading = {name: options[name] for name in READING if name in options}
    if not isinstance(reading.get("key", ""), str):
        raise InputError(f"key must be the name of an array or a sheet, not {reading['key']!r}")
    if not isinstance(reading.get("model", ""), str):
        raise InputError(f"model must be text, such as quadratic or a + b, not {reading['model']!r}")
    if not isinstance(reading.get("header", True), bool):
        raise InputError(f"header must be True, False or None, not {reading['header']!r}")
    for name in reading.keys() & {"columns", "ignore"}:
        if not isinstance(reading[name], str):
            reading[name] = _texts(name, reading[name])
    if (codes := reading.get("missing")) is not None:
        codes = _texts("missing", codes.split(",") if isinstance(codes, str) else codes)
        spelt = {repr(number) if math.isfinite(number := PLAIN.parse(code)) else code for code in codes}
        reading["missing"] = sorted(spelt - {"", "none"})
    return reading


def _texts(option: str, value: object) -> list[str]:
    items = list(value) if isinstance(value, Iterable) and getattr(value, "shape", None) != () else [value]
    if isinstance(value, Mapping | bytes) or any(
        isinstance(x, bool) or not isinstance(x, str | Real) for x in items
    ):
        raise InputError(f"{option} takes names or numbers, not {ascii(value)[:60]}")
    return [tidy(str(item)).strip() for item in items]
