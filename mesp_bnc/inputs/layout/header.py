"""Which of the first lines are titles, which one names the columns, and where the data starts."""

import re

import numpy as np

from mesp_bnc.inputs.cells.lines import MOST_SET_ASIDE, SAMPLED_LINES, Line
from mesp_bnc.inputs.cells.numerals import DATE
from mesp_bnc.inputs.layout.numeric_header import has_numeric_header
from mesp_bnc.support.arrays import Mask
from mesp_bnc.support.limits import Form


def _numeric_columns(lines: list[Line]) -> Mask:
    """The columns that hold more numbers than words, judged well below any header."""
    sample = [line for line in lines[len(lines) // 2 :][:MOST_SET_ASIDE] if line.numbers]
    sample = sample or [line for line in lines[:MOST_SET_ASIDE] if line.numbers]
    votes = np.zeros(max((len(line.values) for line in sample), default=0))
    for line in sample:
        votes[: len(line.values)] += ~np.isnan(line.values)
        votes[list(line.words)] -= 1
    return votes > 0


def split_header(lines: list[Line], form: Form, header: bool | None) -> tuple[Line | None, list[Line]]:
    numeric = _numeric_columns(lines)
    if not numeric.any():  # a table of labels and groups
        start = next((i for i, line in enumerate(lines) if line.extent > 1), 0)
        return lines[start], lines[start + 1 :]
    width = int(np.flatnonzero(numeric)[-1]) + 1
    if len(lines) > 1 and lines[0].extent == width - 2 and _starts_with_day_and_hour(lines[1]):
        lines = [lines[0].fitted(-2, width - 2), *lines[1:]]  # pandas prints no name above its index
    lines = lines[_preamble(lines, numeric) :]
    headings: list[int] = []
    for i, line in enumerate(lines[:MOST_SET_ASIDE]):
        numbers = np.sum(numeric[:width] & ~np.isnan(line.fitted(0, width).values))
        if 2 * numbers > numeric.sum() and not _is_title(line, numeric):
            break
        if headings and _has_labels_like(line, lines[i + 1 : i + 3], numeric):
            break
        if line.extent >= width - 1 and _is_heading(line, numeric):
            headings.append(i)
    if headings and header is not False:
        # Group names above the header and units below it repeat themselves; names do not.
        # A logger's title may be longer than the rows.
        below = lines[headings[-1] + 1 :]
        longest = max((len(line.values) for line in below[:MOST_SET_ASIDE]), default=0)
        best = max(headings, key=lambda i: (lines[i].extent <= longest, len(set(lines[i].cells) - {""})))
        has_units = bool(below) and _holds_units(below, numeric, form)
        return lines[best], below[1:] if has_units else below
    start = next((i for i, line in enumerate(lines) if not _is_title(line, numeric)), 0)
    body = lines[start:]
    if header or (header is None and len(body) > 1 and has_numeric_header(body, form)):
        return body[0], body[1:]
    return None, body


def _preamble(lines: list[Line], numeric: Mask) -> int:
    """The count of lines, of any kind, above the header of dated rows, if they hide it."""
    opening = lines[: SAMPLED_LINES - MOST_SET_ASIDE]
    first = next((i for i, line in enumerate(opening) if 0 in line.words and DATE.match(line.cells[0])), 0)
    if first < 2 or numeric[0] or not all(DATE.match(line.cells[0]) for line in lines[first : first + 5]):
        return 0
    names = lines[first - 1]
    is_header = not names.numbers and len(set(names.cells)) == len(names.words) == len(numeric)
    is_hidden = first > MOST_SET_ASIDE or any(line.numbers > 1 for line in lines[:first])
    is_second = len(lines[first - 2].words) == len(numeric)  # units, perhaps
    return first - 1 if is_header and is_hidden and not is_second else 0


def _starts_with_day_and_hour(line: Line) -> bool:
    return line.words == (0, 1) and bool(re.match(r"\d{4}-\d\d-\d\d\0\d\d:", line.joined))


def _holds_units(lines: list[Line], numeric: Mask, form: Form) -> bool:
    """Whether the first of the lines below a header does. A dash stands for no unit."""
    line = lines[0]
    if line.numbers or _has_labels_like(line, lines[1:3], numeric):
        return False
    return form == "square" or _words_in(line, numeric) > 0 or set(line.cells) <= {"", "-"}


def _has_labels_like(line: Line, rows: list[Line], numeric: Mask) -> bool:
    """A row of a long table whose one number is damaged is still a row."""

    def labels(row: Line) -> list[str]:
        cells = row.cells
        return [re.sub(r"\d", "1", cells[j]) for j in row.words if j >= len(numeric) or not numeric[j]]

    return len(own := labels(line)) > 1 and any(row.numbers and labels(row) == own for row in rows)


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
