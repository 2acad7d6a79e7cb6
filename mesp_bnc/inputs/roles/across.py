"""A table of readings with a row for each site, and times across.

Its user may be choosing sites or sampling dates, and nothing in the table says which.
"""

import re

from mesp_bnc.inputs.cells.table import Table
from mesp_bnc.inputs.roles.columns import Choice, Columns, Role
from mesp_bnc.inputs.roles.keys import key_of
from mesp_bnc.inputs.roles.names import IDS, OCCASIONS, PANELS, PLACES, words_of
from mesp_bnc.inputs.wanted import DoubtError
from mesp_bnc.support.errors import InputError
from mesp_bnc.support.limits import check_shape
from mesp_bnc.support.notes import quoted

FEWEST_TIMES = 4

_YEAR, _MONTH, _DAY = r"(1[89]|20)\d\d", r"(0[1-9]|1[0-2])", r"(0[1-9]|[12]\d|3[01])"
_MONTH_NAME = (
    r"(jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?|oct(ober)?"
    r"|nov(ember)?|dec(ember)?)"
)
# R puts an X before a name that starts with a digit.
_DATE = re.compile(
    rf"x?({_YEAR}([-/.]\d\d?[-/.]\d\d?|[-/]{_MONTH}|{_MONTH}{_DAY}|[-_ ]?[qwm]\d\d?)"
    rf"|\d\d?([-/.])\d\d?[-/.](\d\d|{_YEAR})|(\d\d?[-. ]?)?{_MONTH_NAME}[-. ]?(\d\d?,? ?)?(\d\d|{_YEAR})?)"
    r"([ t.]\d\d?[:.]\d\d.*)?",
    re.I,
)
# These also number sensors and wavelengths.
_YEAR_OR_HOUR = re.compile(rf"[a-z]{{0,2}}{_YEAR}( \[.*\])?|\d\d?:\d\d(:\d\d)?", re.I)


def sites_down(columns: Columns, choice: Choice) -> Columns | None:
    """The table turned round, if --columns names its sites. None if it is no such table, or is to stay."""
    table = columns.table
    numeric = columns.having(Role.CANDIDATE)
    times = [j for j in numeric if _DATE.fullmatch(table.name(j)) or _YEAR_OR_HOUR.fullmatch(table.name(j))]
    if len(times) < max(FEWEST_TIMES, len(numeric) / 2):
        return None
    if choice.listed:
        return _turned(table, sorted(choice.listed), times) if choice.listed.isdisjoint(times) else None
    site = _site_column(columns, is_dated=bool(_DATE.fullmatch(table.name(times[0]))))
    if site is None or site in choice.ignored:
        return None
    raise DoubtError(
        f"the columns from {table.column_name(times[0])} on are times: to choose among the rows, name their "
        f"labels with --columns {table.heading(site)}; to choose among the times, use --ignore "
        f"{table.heading(site)}"
    )


def _site_column(columns: Columns, is_dated: bool) -> int | None:
    """Under plain dates, any text will do, unless it names samples or patients."""
    table, has_times = columns.table, Role.TIME in columns.roles
    found = [j for j in range(table.width) if _names_places(table, j)]
    if not found and is_dated and not has_times:
        texts = [j for j in table.texts if table.is_text(j)]
        found = texts if all(OCCASIONS.isdisjoint(words_of(table.name(j))) for j in texts) else []
    distinct = [j for j in found if key_of(table, j).count == table.height]
    return next(iter(distinct if has_times else distinct + found), None)


def _names_places(table: Table, column: int) -> bool:
    words = words_of(table.name(column))
    is_label = table.is_text(column) or len(words) == 1 or not IDS.isdisjoint(words)
    return is_label and not (PLACES | PANELS).isdisjoint(words)


def _turned(table: Table, site: list[int], times: list[int]) -> Columns:
    readings = table.only(times)
    readings.require_numbers(gaps=True)
    check_shape(len(times), table.height, "samples")
    rows: dict[str, int] = {}
    for row, cells in enumerate(zip(*map(table.column_text, site), strict=True)):
        if not (name := " ".join(filter(None, cells))):
            raise InputError(f"{table.where(row, site[0])} names no site")
        if rows.setdefault(name, row) != row:
            raise InputError(
                f"{table.where(row, site[0])}: {quoted(name)} has several rows; "
                "add a column that tells them apart to --columns"
            )
    remark = (
        f"sites down {' '.join(str(table.heading(j)) for j in site)}, "
        f"and times across from {table.name(times[0])} to {table.name(times[-1])}"
    )
    return Columns(Table(readings.numbers.T.copy(), list(rows)), [Role.CANDIDATE] * len(rows), remark)
