"""Columns of numbers that say when a reading was taken, or which one it is.

Mo is a month or molybdenum, and hr an hour or a heart rate: a name alone seldom decides.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import groupby

import numpy as np

from mesp_bnc.inputs.cells.table import Table
from mesp_bnc.inputs.roles.clocks import (
    FEWEST_ROWS,
    calendar_among,
    cycles,
    is_sorted,
    is_whole,
    is_year,
    runs_on,
    ticks,
)
from mesp_bnc.inputs.roles.columns import Role
from mesp_bnc.inputs.roles.names import IDS, PLACES, STAMPS, vocabulary, words_of
from mesp_bnc.inputs.wanted import DoubtError
from mesp_bnc.support.arrays import Floats

EDGE = 8  # columns at either side of a table, in which a calendar is looked for whatever their names


@dataclass(frozen=True)
class Part:
    """A part of a date."""

    least: int
    most: int
    names: frozenset[str]  # that mean nothing else
    short: frozenset[str]  # that may

    def fits(self, values: Floats) -> bool:
        return is_whole(values) and self.least <= values.min() and values.max() <= self.most


def _part(least: int, most: int, names: str, short: str) -> Part:
    return Part(least, most, vocabulary(names), vocabulary(short))


YEAR = _part(
    0, 2200,
    "year yr yyyy yy jahr jjjj annee ano anno jaar rok vuosi år yil tahun год 年 年份 년",
    "y years an jj aa aaaa ev wy",
)  # fmt: skip
MONTH = _part(
    0, 12,
    "month mth mnth monat mois mes mese maand manad maned miesiac mesic kuukausi bulan месяц 月 月份 월",
    "mo mm m mon mn mt kk ay",
)  # fmt: skip
DAY = _part(
    0, 366,
    "day doy dom jday yday mday dayofyear dayofmonth jour giorno dzien paiva день 日 일",
    "dy dd d da tag tt dia dag den jj gg pv days gun",
)  # fmt: skip
HOUR = _part(
    0, 24, "hour stunde heure hora uur timme godzina час 时 時 小时 시", "hh hr h hrs std ora saat klo"
)
MINUTE = _part(0, 60, "minute minuto minuut minut минута 分", "mm min mn mi")
PARTS = (
    YEAR, MONTH, DAY, HOUR, MINUTE,
    _part(0, 60, "second sekunde seconde segundo 秒", "ss sec s"),
    _part(0, 53, "week woche semaine semana settimana vecka неделя", "wk kw ww woy"),
    _part(0, 7, "weekday dow wday dayofweek wochentag weekdag 曜日 星期", "wd wkday"),
    _part(0, 4, "quarter quartal trimestre season saison", "qtr q"),
)  # fmt: skip

_TIMELY = STAMPS.union(["seconds", "minutes", "hours"], *(part.names for part in PARTS)) - {"data"}
_SUGGESTIVE = _TIMELY.union(STAMPS, IDS, PLACES, *(part.short for part in PARTS))
_PLAIN_TIME = re.compile(r"(.*[ _.-])?(date|datetime|timestamp)|time|year|month|week|day|hour", re.I)
_PLAIN_ID = re.compile(r"(.*[ _.-])?id|index|row|obs|observation|sample", re.I)
_LAST_HUMP = re.compile(r"(?<=[a-z]{3})(?=(ID|Id|Date)$)")
_DAYS_OFF = vocabulary("weekend holiday workingday workday")
_DATES = ((YEAR, MONTH, DAY), (DAY, MONTH, YEAR), (MONTH, DAY, YEAR))


def bookkeeping(table: Table, columns: Sequence[int], is_settled: bool) -> dict[int, Role]:
    """Those of some columns of numbers that hold times or ids. A doubt is refused, unless ``is_settled``."""
    if table.names is None and table.lines is None:  # a bare array is all readings
        return {}
    found: dict[int, Role] = {}
    possible = []
    for j in filter(partial(_is_suggestive, table), columns if table.names else ()):
        if (role := _by_name(table, j)) and not _is_one_more_count(table, j, columns):
            found[j] = role
        elif _may_be_part(table, j):
            possible.append(j)
    edges = {j: table.numbers[:, j] for j in [*columns[:EDGE], *columns[-EDGE:]]}
    edges = {j: values for j, values in edges.items() if is_whole(values) and len(values) >= FEWEST_ROWS}
    found |= dict.fromkeys(calendar_among(edges), Role.TIME)
    if 0 in columns and 0 not in found and (table.has_index() or _counts_rows(table)):
        found[0] = Role.ID
    for j in columns[:EDGE]:
        if j - 1 in found and j not in found and _repeats_bookkeeping(table, j, found):
            found[j] = found[j - 1]
    return found | dict.fromkeys(_by_company(table, possible, found, is_settled), Role.TIME)


def _repeats_bookkeeping(table: Table, column: int, found: dict[int, Role]) -> bool:
    """An index that was saved twice, a year with its fraction, or a mark for weekends."""
    values = table.numbers[:, column]
    if len(values) < FEWEST_ROWS:
        return False
    if values[0] in (0, 1) and np.all(np.diff(values) == 1):
        return found[column - 1] == Role.ID
    if not _DAYS_OFF.isdisjoint(words_of(table.name(column))):
        return bool(np.isin(values, (0, 1)).all())
    return is_year(values) and any(np.array_equal(np.floor(values), table.numbers[:, j]) for j in found)


def _is_one_more_count(table: Table, column: int, columns: Sequence[int]) -> bool:
    """Day beside Night, or ID beside other states: whole numbers in no order, just like their neighbours."""
    values, others = _known(table, column), [j for j in columns[: 2 * EDGE] if j != column]
    if len(words_of(table.name(column))) != 1 or len(others) < 2 or len(values) < 2 * FEWEST_ROWS:
        return False
    neighbours = [_known(table, j) for j in others]
    if not all(map(is_whole, [values, *neighbours])) or is_sorted(values) or runs_on(values):
        return False
    counts = np.unique(values, return_counts=True)[1]
    if counts.max() <= counts.min() + 1 or cycles(values) or ticks(values):
        return False
    if any(_by_name(table, j) for j in others if abs(j - column) == 1 and _is_suggestive(table, j)):
        return False
    with np.errstate(over="ignore", invalid="ignore"):
        mean, spread = values.mean(), values.std()
        alike = [
            abs(x.mean() - mean) < 2 * spread and spread / 1.5 < x.std() < 1.5 * spread for x in neighbours
        ]
    return 2 * sum(alike) > len(alike)


def _is_suggestive(table: Table, column: int) -> bool:
    words = words_of(table.name(column))
    return table.name(column) == "#" or not _SUGGESTIVE.isdisjoint([*words, "".join(words)])


def _known(table: Table, column: int) -> Floats:
    values = table.numbers[:, column]
    return values[np.isfinite(values)]


def _by_name(table: Table, column: int) -> Role | None:
    name = table.name(column)
    words = words_of(name) or ["no"]
    values, whole_name = _known(table, column), "".join(words)
    if not len(values):
        return None
    for pattern, role in ((_PLAIN_TIME, Role.TIME), (_PLAIN_ID, Role.ID)):
        is_plain = pattern.fullmatch(name) or pattern.fullmatch(_LAST_HUMP.sub(" ", name))
        if is_plain and (is_whole(values) or is_sorted(values) or runs_on(values)):
            return role
    for part in PARTS:
        if whole_name in part.names and (part.fits(values) or is_sorted(values) or runs_on(values)):
            return Role.TIME
    if words[:2] == ["day", "of"] and DAY.fits(values):
        return Role.TIME
    if _may_be_part(table, column) and (ticks(values) or cycles(values)):
        return Role.TIME
    is_ordered = len(values) >= FEWEST_ROWS and is_sorted(values) and values[0] != values[-1]
    if (is_ordered and any(map(_is_timely, words))) or (whole_name in STAMPS and ticks(values)):
        return Role.TIME
    if whole_name in STAMPS and is_ordered and is_whole(values) and values.min() > 10**4:
        return Role.TIME
    if whole_name in ("hhmm", "hhmmss", "uhrzeit", "utc") and is_whole(values):
        return Role.TIME
    is_id = words[-1] in IDS or (len(words) == 1 and whole_name in PLACES)
    is_constant_id = len(values) >= FEWEST_ROWS and np.ptp(values) == 0 and not PLACES.isdisjoint(words)
    return (
        Role.ID if is_id and is_whole(values) and (is_constant_id or (is_ordered and ticks(values))) else None
    )


def _is_timely(word: str) -> bool:
    """A temperature T may rise too, so the shortest names do not count."""
    return (len(word) > 2 or not word.isascii()) and word in _TIMELY


def _may_be_part(table: Table, column: int) -> bool:
    words = words_of(table.name(column))
    is_second = table.name(column).endswith(".1")  # pandas makes a second MM into MM.1
    word = words[0] if len(words) == 1 + is_second else ""
    parts = [part for part in PARTS if word in part.short or not part.names.isdisjoint(words)]
    return any(part.fits(_known(table, column)) for part in parts)


def _by_company(table: Table, possible: list[int], found: dict[int, Role], is_settled: bool) -> Iterator[int]:
    """Short names over numbers in no order are a calendar if they stand beside other parts of one."""
    times = {j for j, role in found.items() if role == Role.TIME}
    members = sorted(times.union(possible))
    for _, places in groupby(enumerate(members), lambda pair: pair[1] - pair[0]):
        run = [j for _, j in places]
        doubtful = [j for j in run if j not in times]
        if len(run) == 1 or not doubtful:
            continue
        is_anchored = len(doubtful) < len(run) or any(is_year(_known(table, j)) for j in run)
        is_date = is_anchored and any(_are_parts(table, run[k : k + 3]) for k in range(len(run) - 2))
        for j in doubtful:
            values = _known(table, j)
            is_clock = np.ptp(values) == 0 or runs_on(values)
            if is_date or (is_clock and len(doubtful) < len(run)):
                yield j
            elif len(doubtful) < len(run) and not is_settled:
                raise DoubtError(
                    f"column {table.column_name(j)} may hold a part of the date, or readings: "
                    "set it aside with --ignore, or list the readings with --columns"
                )


def _are_parts(table: Table, columns: list[int]) -> bool:
    def is_part(column: int, part: Part) -> bool:
        is_named = not (part.names | part.short).isdisjoint(words_of(table.name(column)))
        return is_named and part.fits(_known(table, column))

    return any(all(map(is_part, columns, order)) for order in (*_DATES, (MONTH, DAY, HOUR)))


def _counts_rows(table: Table) -> bool:
    """Serial numbers, even steps, or dates such as 20240131; but running totals rise in every column."""
    values = table.numbers[:, 0]
    if len(values) < 6 or table.width < 2 or not np.isfinite(values).all():
        return False
    steps = np.diff(values)
    if not np.all(steps > 0):
        return False
    rises_alone = len(values) >= 10 and bool(np.any(np.diff(table.numbers[:, 1]) < 0))
    if is_whole(values):
        return bool(np.all(steps == steps[0])) or rises_alone
    return rises_alone and bool(steps.max() < 1.15 * steps.min())
