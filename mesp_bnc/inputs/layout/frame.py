"""Finding the table among the lines of a file: titles above it, its header, totals and notes below it."""

import math
import re

import numpy as np

from mesp_bnc.inputs.cells.lines import MOST_SET_ASIDE, Line
from mesp_bnc.inputs.cells.numerals import is_number
from mesp_bnc.inputs.cells.table import Table, is_default
from mesp_bnc.support.arrays import Floats, Mask
from mesp_bnc.support.errors import InputError
from mesp_bnc.support.limits import Form
from mesp_bnc.support.notes import listing, note, quoted

NARROW = 12  # columns up to which all text is kept, since any of them may hold labels such as 007

_SUMMARY = re.compile(r"(grand |sub)?(totals?|sum|summe|gesamt|mean|average|avg|median|std|min|max):?", re.I)


def find_table(lines: list[Line], form: Form, header: bool | None = None) -> Table:
    if not lines:
        raise InputError("the file is empty")
    lines = _without_margin(lines)
    if form != "sites" and not any(line.numbers for line in lines):
        raise InputError(f"there are no numbers, only text such as {listing(lines[-1].cells[:1])}")
    if form == "square" and (wrapped := _wrapped(lines)) is not None:
        return Table(wrapped)
    names, body = _split_header(lines, form, header)
    body = _without_footer(body, names, form)
    if not body:
        raise InputError("there are no rows below the header")
    kept = {line.number for line in body} | {names.number if names else 0}
    if skipped := [line for line in lines if line.number not in kept]:
        first = " ".join(filter(None, skipped[0].cells))
        rows = listing(line.number for line in skipped)
        note(f"set aside as no part of the table: row {rows} ({quoted(first)})")
    return _assemble(names, body, form)


def _without_margin(lines: list[Line]) -> list[Line]:
    """Drop the empty columns on the left."""
    margin = math.inf
    for line in lines:
        margin = min(margin, next(j for j, cell in enumerate(line.cells) if cell))
        if not margin:
            return lines
    return [line.fitted(int(margin), len(line.values)) for line in lines]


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
    is_square = all(len(line.values) >= len(body) for line in body) and max(extents) <= len(body)
    is_triangle = list(range(1, len(body) + 1)) in (extents, extents[::-1])
    n = math.isqrt(sum(extents))
    if is_square or is_triangle or n * n != sum(extents):
        return None
    matrix = np.concatenate([line.values[:end] for line, end in zip(body, extents, strict=True)]).reshape(
        n, n
    )
    with np.errstate(invalid="ignore"):
        is_skew = np.abs(matrix - matrix.T) > 0.01 * np.abs(matrix.diagonal()).max()
    if is_skew.any() or np.isnan(matrix).sum() > n:
        return None
    if start:
        note(f"set aside as no part of the matrix: row {listing(line.number for line in lines[:start])}")
    return matrix


def _numeric_columns(lines: list[Line]) -> Mask:
    """The columns that hold more numbers than words, judged well below any header."""
    sample = [line for line in lines[len(lines) // 2 :][:MOST_SET_ASIDE] if line.numbers]
    sample = sample or [line for line in lines[:MOST_SET_ASIDE] if line.numbers]
    votes = np.zeros(max((len(line.values) for line in sample), default=0))
    for line in sample:
        votes[: len(line.values)] += ~np.isnan(line.values)
        votes[list(line.words)] -= 1
    return votes > 0


def _split_header(lines: list[Line], form: Form, header: bool | None) -> tuple[Line | None, list[Line]]:
    numeric = _numeric_columns(lines)
    if not numeric.any():  # a table of labels and groups
        start = next((i for i, line in enumerate(lines) if line.extent > 1), 0)
        return lines[start], lines[start + 1 :]
    width = int(np.flatnonzero(numeric)[-1]) + 1
    headings: list[int] = []
    for i, line in enumerate(lines[:MOST_SET_ASIDE]):
        numbers = np.sum(numeric[:width] & ~np.isnan(line.fitted(0, width).values))
        if 2 * numbers > numeric.sum() and not _is_title(line, numeric):
            break
        if line.extent >= width - 1 and _is_heading(line, numeric):
            headings.append(i)
    if headings and header is not False:
        # Group names above the header and units below it repeat themselves; names do not.
        best = max(headings, key=lambda i: len(set(lines[i].cells) - {""}))
        below = lines[headings[-1] + 1 :]
        has_units = (
            bool(below) and not below[0].numbers and (form == "square" or _words_in(below[0], numeric))
        )
        return lines[best], below[1:] if has_units else below
    start = next((i for i, line in enumerate(lines) if not _is_title(line, numeric)), 0)
    body = lines[start:]
    if header or (header is None and len(body) > 1 and _has_numeric_header(body, form)):
        return body[0], body[1:]
    return None, body


def _words_in(line: Line, columns: Mask) -> int:
    return sum(1 for j in line.words if j < len(columns) and columns[j])


def _is_heading(line: Line, numeric: Mask) -> bool:
    if numeric.sum() > 1 and line.extent == 1:
        return False
    words = _words_in(line, numeric)
    if not line.numbers:  # R leaves out the corner, which moves the names one column to the left
        return words > 0 and 2 * len(line.words) >= int(numeric.sum())
    return words > line.numbers  # one stray word does not make a header of a row of data


def _is_title(line: Line, numeric: Mask) -> bool:
    if not line.words:
        return False
    if line.cells[0].endswith(":") and line.extent <= 2:
        return True
    if not line.numbers:
        return line.extent == 1 or len(line.words) > 1 or 0 not in line.words
    return (
        bool(numeric[0])
        and 0 in line.words
        and (len(line.words) > line.numbers or line.extent < numeric.sum() - 1)
    )


def _are_names(cells: list[str]) -> bool:
    """Distinct, and each a word or a whole number."""
    return len(set(cells)) == len(cells) and all(
        cell.isdigit() or not is_number(cell) for cell in cells if cell
    )


def _has_numeric_header(body: list[Line], form: Form) -> bool:
    """Whether the first line names the columns with whole numbers, as pandas does by default."""
    first, rest = body[0], body[1:]
    cells = first.cells[: first.extent]
    has_corner = math.isnan(first.values[0])
    names = cells[1:] if has_corner else cells
    if form == "square":
        if has_corner and sorted(names) == sorted(line.joined.partition("\0")[0].strip() for line in rest):
            return _is_labelled(first, names)
        if len(names) != len(rest) or (has_corner and not all(0 in line.words for line in rest)):
            return False
    if (
        not names
        or not all(names)
        or not _are_names(names)
        or len(cells) < max(line.extent for line in rest[:9]) - 1
    ):
        return False
    counts = is_default(names) or is_default(names, 1)
    if counts and (cells[0] == "" or (form == "square" and len(names) > 1)):
        return True
    values = np.concatenate([line.values[int(has_corner) :] for line in rest[:MOST_SET_ASIDE]])
    stands_out = 2 * np.sum(values != np.round(values), where=np.isfinite(values)) > len(values)
    if form in ("samples", "square"):
        is_header = stands_out or (counts and len(names) > 3) or len(first.words) > 1 + has_corner
    else:
        is_header = stands_out and is_default(names)
    if is_header:
        note(f"row {first.number} ({listing(names)}) is read as names; if it is data, use --no-header")
    return bool(is_header)


def _is_labelled(first: Line, names: list[str]) -> bool:
    """A first row that repeats the first column is a header, or else a matrix whose corner is damaged."""
    corner = first.cells[0]
    if not _are_names(names) or (corner and not first.words) or re.search(r"[\d#]", corner):
        return False
    if not (is_default(names) or (is_default(names, 1) and len(names) > 1)):
        note(f"row {first.number} and the first column ({listing(names)}) are read as labels")
    return True


def _without_footer(body: list[Line], names: Line | None, form: Form) -> list[Line]:
    """Drop the notes and the totals at the end."""
    if not any(line.numbers for line in body):
        return body
    known = set(names.cells) if names else set()
    end = len(body)
    while end > 1:
        last = body[end - 1]
        label = last.cells[last.words[0]] if last.words else ""
        is_note = not last.numbers and bool(last.words) and last.extent == 1
        is_summary = _SUMMARY.fullmatch(label) or (form != "sites" and _adds_up(body[:end], form))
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
    totals = sum(np.nan_to_num(line.values[1:], posinf=0, neginf=0) for line in body[:-1])
    return bool(np.allclose(totals, last[1:], rtol=1e-6, atol=0))


def _assemble(header: Line | None, body: list[Line], form: Form) -> Table:
    width = max(line.extent for line in body)
    if header is not None:
        lacks_corner = header.extent == width - 1 and len(header.values) < max(len(x.values) for x in body)
        if lacks_corner and _starts_with_labels(body, width, form):
            header = header.fitted(-1, width - 1)
        width = max(width, header.extent)
    body = _rectangular(header, body, width, form)
    numbers = np.array([line.values for line in body])
    with_text = set(range(width)) if width <= NARROW else {0}.union(*(line.words for line in body))
    texts: dict[int, list[str]] = {j: [] for j in with_text}
    for line in body:
        cells = line.joined.split("\0", max(with_text) + 1)
        for j, column in texts.items():
            column.append(cells[j].strip())
    names = None if header is None else header.fitted(0, width).cells
    return Table(numbers, names, texts=texts, lines=[line.number for line in body])


def _starts_with_labels(body: list[Line], width: int, form: Form) -> bool:
    if form == "square":
        return width == len(body) + 1
    return all(0 in line.words or line.cells[0].isdigit() for line in body) and all(
        len(line.values) >= width for line in body
    )


def _rectangular(header: Line | None, body: list[Line], width: int, form: Form) -> list[Line]:
    """Lines of one length. Only a triangle may have short ones: elsewhere, the gap could be anywhere."""
    lengths = [min(len(line.values), width) for line in body]
    if form == "square" and min(lengths) < width:
        extents = [line.extent for line in body]
        labels = width - len(body)
        if labels in (0, 1) and extents == list(range(labels + 1, width + 1)):
            return [line.fitted(0, width) for line in body]
        if labels == 0 and extents == list(range(width, 0, -1)):
            return [line.fitted(-i, width - i) for i, line in enumerate(body)]
    if header is not None:
        body, lengths = [header, *body], [min(len(header.values), width), *lengths]
    if min(lengths) < width:
        usual = int(np.bincount(lengths).argmax())
        odd = next((line for line, length in zip(body, lengths, strict=True) if length != usual), body[0])
        raise InputError(
            f"row {odd.number} has {min(len(odd.values), width)} cells, where the others have "
            f"{usual if min(lengths) < max(lengths) else width}: look for a missing or stray separator"
        )
    return [line.fitted(0, width) for line in body[header is not None :]]
