"""Rows above and below the readings that describe them: totals, statistics, notes, the stations' places."""

import math
import re

import numpy as np

from mesp_bnc.inputs.cells.lines import MOST_SET_ASIDE, Line
from mesp_bnc.inputs.cells.numerals import DATE
from mesp_bnc.support.limits import Form

_SUMMARY = re.compile(
    r"(grand |sub|annual |overall |column )?"
    r"(total[es]?|sum|summe|gesamt|mean|average|avg|median|std|min|max|minimum|maximum|mittel(wert)?|moyenne"
    r"|promedio|st(d|andard)?[. ]*dev(iation)?|合計|合计|平均|итого|среднее)[.:]?"
    r"|(sources?|notes?|quelle|fuente):.*",
    re.I,
)
_YEAR = re.compile(r"(1[789]|20)\d\d")
# SD is also a state, so these count only below one of the above.
_STATISTIC = re.compile(
    r"n|count|s\.?[de]\.?|sem|cv|var(iance)?|range|missing|q[13]|skew(ness)?|kurtosis", re.I
)


def without_margins(body: list[Line], names: Line | None, form: Form) -> list[Line]:
    if not any(line.numbers for line in body):
        return body
    if form == "samples" and names is not None:  # files that were joined repeat their header
        body = [line for line in body if line.joined != names.joined or line.following or not line.words]
        body = _dated_rows(body)
    return _without_footer(body, names, form)


def _label(line: Line) -> str:
    return line.cells[line.words[0]] if line.words else ""


def _dated_rows(body: list[Line]) -> list[Line]:
    """Where the rows start with dates, one at either end that starts with a word is no observation."""

    middle = body[len(body) // 2 :][:5]
    has_years = all(_YEAR.fullmatch(line.cells[0]) for line in middle)
    stamp = _YEAR.fullmatch if has_years else DATE.match

    def is_remark(line: Line) -> bool:
        if has_years:
            return (
                line.words[:1] == (0,) and not line.following and not re.fullmatch(r"\d{4}\D*", _label(line))
            )
        is_worded = line.words[:1] == (0,) and not line.following
        return (
            is_worded
            and bool(re.fullmatch(r"\D+|[^\W\d]+[ :].*[(\[:-].*", label := _label(line)))
            and (not DATE.match(label))
        )

    def remarks(lines: list[Line]) -> int:
        return next((i for i, line in enumerate(lines[:MOST_SET_ASIDE]) if not is_remark(line)), 0)

    rows = body[remarks(body) : len(body) - remarks(body[::-1])]
    if not len(body) / 2 < len(rows) < len(body):
        return body
    return rows if all(stamp(line.cells[0]) for line in rows[:MOST_SET_ASIDE]) else body


def _without_footer(body: list[Line], names: Line | None, form: Form) -> list[Line]:
    """Drop the notes and the totals at the end."""
    known = set(names.cells) if names else set()
    kept = len(body)
    for end in range(len(body), 1, -1):
        last = body[end - 1]
        label = _label(last)
        if last.following or (label and label in known):
            break
        is_note = not last.numbers and bool(last.words) and last.extent == 1 and end == kept
        is_summary = (form != "design" and _SUMMARY.fullmatch(label)) or (
            form != "sites" and _adds_up(body[:end], form)
        )
        if is_note or is_summary:
            kept = end - 1
        elif form != "samples" or not _STATISTIC.fullmatch(label):
            break
    return body[:kept]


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
