"""Finding the table among the lines of a file: titles above it, its header, totals and notes below it."""

import math
import re

import numpy as np

from mesp_bnc.inputs.cells.lines import Line
from mesp_bnc.inputs.cells.table import NOT_A_COVARIANCE, Table
from mesp_bnc.inputs.layout.assembly import assemble
from mesp_bnc.inputs.layout.header import split_header
from mesp_bnc.support.arrays import Floats
from mesp_bnc.support.errors import InputError
from mesp_bnc.support.limits import Form
from mesp_bnc.support.notes import listing, note, quoted

_SUMMARY = re.compile(r"(grand |sub)?(totals?|sum|summe|gesamt|mean|average|avg|median|std|min|max):?", re.I)


def find_table(lines: list[Line], form: Form, header: bool | None = None) -> Table:
    if not lines:
        raise InputError("the file is empty")
    lines = _without_margin(lines)
    if form not in ("sites", "design") and not any(line.numbers for line in lines):
        raise InputError(f"there are no numbers, only text such as {listing(lines[-1].cells[:1])}")
    if form == "square" and _starts_with_order(lines):
        lines = lines[1:]
        if [line.numbers for line in lines] == list(range(len(lines))):
            raise InputError(NOT_A_COVARIANCE)
    if form == "square" and (wrapped := _wrapped(lines)) is not None:
        return Table(wrapped)
    names, body = split_header(lines[form == "design" and _states_shape(lines) :], form, header)
    body = _without_footer(body, names, form)
    if not body:
        raise InputError("there are no rows below the header")
    kept = {line.number for line in body} | {names.number if names else 0}
    if skipped := [line for line in lines if line.number not in kept]:
        first = " ".join(filter(None, skipped[0].cells))
        rows = listing(line.number for line in skipped)
        note(f"set aside as no part of the table: row {rows} ({quoted(first)})")
    return assemble(names, body, form)


def _starts_with_order(lines: list[Line]) -> bool:
    """PHYLIP gives the number of rows above them."""
    is_count = lines[0].extent == 1 and lines[0].values[0] == len(lines) - 1 > 2
    return bool(is_count) and all(line.words == (0,) for line in lines[1:])


def _without_margin(lines: list[Line]) -> list[Line]:
    """Drop the empty columns on the left."""
    margin = math.inf
    for line in lines:
        margin = min(margin, next(j for j, cell in enumerate(line.cells) if cell))
        if not margin:
            return lines
    return [line.fitted(int(margin), len(line.values)) for line in lines]


def _states_shape(lines: list[Line]) -> bool:
    """Whether the first line is `n d s eps`, as in the published benchmarks of designs."""
    first, rest = lines[0], lines[1:]
    if first.extent != 4 or first.words or not rest:
        return False
    rows, columns, size, ridge = first.values[:4].tolist()
    return bool((rows, columns) == (len(rest), rest[0].extent) and size.is_integer() and 0 <= ridge <= 1e-3)


def _wrapped(lines: list[Line]) -> Floats | None:
    """The matrix, if below any title there are n^2 numbers, nearly symmetric, on other than n lines."""
    start = next((i for i, line in enumerate(lines) if not line.words), len(lines))
    body = lines[start:]
    if (
        not body
        or any(line.words for line in body)
        or any(len(line.words) == 1 <= line.numbers for line in lines[:start])
    ):
        return None
    extents = [line.extent for line in body]
    pieces = []
    for line, extent in zip(body, extents, strict=True):
        pieces.append(line.values[:extent])
        if block := line.following:
            pieces.append(block.values[:, : block.extent].ravel())
    count = sum(map(len, pieces))
    is_square = all(len(line.values) >= len(body) for line in body) and max(extents) <= len(body)
    is_triangle = list(range(1, len(body) + 1)) in (extents, extents[::-1])
    n = math.isqrt(count)
    if is_square or is_triangle or n * n != count:
        return None
    matrix = np.concatenate(pieces).reshape(n, n)
    with np.errstate(invalid="ignore"):
        is_skew = np.abs(matrix - matrix.T) > 0.01 * np.abs(matrix.diagonal()).max()
    if is_skew.any() or np.isnan(matrix).sum() > n:
        return None
    if start:
        note(f"set aside as no part of the matrix: row {listing(line.number for line in lines[:start])}")
    return matrix


def _without_footer(body: list[Line], names: Line | None, form: Form) -> list[Line]:
    """Drop the notes and the totals at the end."""
    if not any(line.numbers for line in body):
        return body
    known = set(names.cells) if names else set()
    end = len(body)
    while end > 1 and not body[end - 1].following:
        last = body[end - 1]
        label = last.cells[last.words[0]] if last.words else ""
        is_note = not last.numbers and bool(last.words) and last.extent == 1
        is_summary = (form != "design" and _SUMMARY.fullmatch(label)) or (
            form != "sites" and _adds_up(body[:end], form)
        )
        if (label and label in known) or not (is_note or is_summary):
            break
        end -= 1
    return body[:end]


def _adds_up(body: list[Line], form: Form) -> bool:
    """Whether the last of some observations is the sum of the others, in every column but the first."""
    last = body[-1].values
    if form != "samples" or len(body) < 5 or len(last) < 3 or not np.all(last[1:] != 0):
        return False
    if any(len(line.values) != len(last) for line in body):
        return False
    parts = [line.values[None] for line in body[:-1]] + [b.values for line in body if (b := line.following)]
    with np.errstate(over="ignore", invalid="ignore"):
        if not math.isclose(
            np.nansum(np.concatenate([part[:, -1] for part in parts])), last[-1], rel_tol=2e-6
        ):
            return False
        totals = sum(np.nansum(part[:, 1:], axis=0) for part in parts)
    return bool(np.allclose(totals, last[1:], rtol=1e-6, atol=0))
