"""The options that describe a problem."""

from collections.abc import Mapping
from typing import Any, TypedDict

from mesp_bnc.support.errors import InputError

READING = ("key", "header")  # the options that decide which numbers are read


class ProblemOptions(TypedDict, total=False):
    """What every public function accepts beside the data and the size. None means the default."""

    objective: str | None
    from_: str | None
    key: str | None
    header: bool | None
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
