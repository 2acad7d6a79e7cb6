"""The rows that a user states, unscaled: general inequalities, a budget and counts per group."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import scipy

from mesp_bnc.inputs.candidates import names_of
from mesp_bnc.inputs.checks import number, whole
from mesp_bnc.inputs.inequalities import read_inequalities
from mesp_bnc.inputs.loaded import Loaded
from mesp_bnc.inputs.source import about, is_source
from mesp_bnc.support.arrays import Floats, Indices
from mesp_bnc.support.errors import InputError
from mesp_bnc.support.notes import note

Block = tuple[Any, Floats]  # A, dense or sparse, and b


def stated_rows(loaded: Loaded, options: Mapping[str, Any], allowed: Indices) -> list[Block]:
    """``allowed`` are the candidates that can be chosen: the others need no cost."""
    blocks: list[Block] = []
    if "constraints" in options:
        with about("constraints"):
            blocks += _general(loaded, options["constraints"])
    if "budget" in options:
        blocks.append(_budget(loaded, number("budget", options["budget"]), allowed))
    if "per_group" in options:
        blocks += _per_group(loaded, *count_range(options["per_group"]))
    return blocks


def _general(loaded: Loaded, constraints: Any) -> Iterator[Block]:
    for item in constraints if isinstance(constraints, list | tuple) else [constraints]:
        if is_source(item):
            key = ("constraints", str(item))
            if key not in loaded.cache:  # a pipe can be read only once
                loaded.cache[key] = read_inequalities(item, loaded.labels, loaded.n)
            left, upper = loaded.cache[key]
            yield from _two_sided(left, np.full(len(upper), -np.inf), upper, loaded.n)
        elif all(hasattr(item, name) for name in ("A", "lb", "ub")):
            yield from _two_sided(item.A, item.lb, item.ub, loaded.n)
        else:
            raise InputError(
                f"a file or a scipy.optimize.LinearConstraint is needed, not {type(item).__name__}"
            )


def _two_sided(left: Any, lower: Floats, upper: Floats, n: int) -> Iterator[Block]:
    matrix = scipy.sparse.csr_array(left)
    if matrix.shape[1] != n:
        raise InputError(f"A has {matrix.shape[1]} columns, but there are {n} candidates")
    if matrix.dtype.kind == "c" or not np.isfinite(matrix.data).all():
        raise InputError("A must hold finite real numbers")
    for sign, limits in ((1.0, upper), (-1.0, -lower)):
        for row in np.flatnonzero(~(limits > -np.inf)):
            raise InputError(f"row {row} has the limit {sign * limits[row]}")
        binding = np.flatnonzero(limits < np.inf)
        yield sign * matrix[binding], limits[binding]


def site_column(loaded: Loaded, name: str, option: str, wanted: str) -> Any:
    column = getattr(loaded.sites, name, None)
    if column is None:
        raise InputError(f"{option} needs a table of sites (--sites) with {wanted}")
    return column


def _budget(loaded: Loaded, budget: float, allowed: Indices) -> Block:
    costs = np.zeros(loaded.n)
    costs[allowed] = site_column(loaded, "costs", "--budget", "a column named cost")[allowed]
    if np.isnan(costs).any():
        raise InputError(f"--budget needs the cost of {names_of(loaded, np.flatnonzero(np.isnan(costs)))}")
    # A row's tolerance goes by its largest entry, so cut a prohibitive cost to one merely too high.
    affordable = budget - costs[costs < 0].sum()
    costs[costs > 2 * affordable] = 2 * affordable or 1.0
    return costs[None, :], np.array([budget])


def count_range(value: object) -> tuple[int, int | None]:
    """MIN:MAX as text or as a pair; either end may be left out."""
    ends: Any = value
    if isinstance(value, str) and (match := re.fullmatch(r"\s*(\d{0,9})\s*:\s*(\d{0,9})\s*", value)):
        ends = [int(end) if end else None for end in match.groups()]
    if not isinstance(ends, list | tuple) or len(ends) != 2:
        raise InputError(f"per_group must be MIN:MAX, such as 1:3, 1: or :3, not {value!r}")
    least, most = (None if end is None else whole("each end of per_group", end) for end in ends)
    if most is not None and (least or 0) > most:
        raise InputError(f"per_group has a minimum of {least}, above its maximum of {most}")
    return least or 0, most


def _per_group(loaded: Loaded, least: int, most: int | None) -> Iterator[Block]:
    groups = np.array(site_column(loaded, "groups", "--per-group", "a column named group"))
    grouped = np.flatnonzero(groups != "")
    if len(grouped) < loaded.n:
        note(f"in no group, and so free of --per-group: {names_of(loaded, np.flatnonzero(groups == ''))}")
    names, rows = np.unique(groups[grouped], return_inverse=True)
    members = scipy.sparse.csr_array((np.ones(len(grouped)), (rows, grouped)), shape=(len(names), loaded.n))
    if most is not None:
        yield members, np.full(len(names), float(most))
    if least:
        yield -members, np.full(len(names), -float(least))
