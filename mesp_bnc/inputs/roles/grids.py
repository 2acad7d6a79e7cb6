"""Long tables in which numbers tell the sites apart: coordinates, a depth, county and site codes."""

import numpy as np

from mesp_bnc.inputs.cells.table import Table
from mesp_bnc.inputs.roles.columns import Choice, Columns, Role
from mesp_bnc.inputs.roles.keys import Key, combined, key_of, pair_off

FEWEST_TIMES = 6  # for the same sites at each to be no accident


def repeated_sites(columns: Columns, choice: Choice) -> tuple[list[int], Key, Key] | None:
    """The columns that together take the same few values at every time; their key, and that of the times."""
    table, times = columns.table, columns.having(Role.TIME)
    spare = [j for j in columns.having(Role.CANDIDATE, Role.ID) if j not in choice.ignored]
    if not times or any(_ends_are_unique(table, j) for j in times):
        return None
    if not (spare := [j for j in spare if _repeats(table.numbers[:, j])]):
        return None
    time = combined([key_of(table, j) for j in times])
    if time.count < FEWEST_TIMES or 2 * time.count > table.height:
        return None
    most = 1.5 * table.height / time.count
    parts: list[int] = []
    sites = Key(np.zeros(table.height, dtype=np.intp), 1)
    for j in spare:
        finer = combined([sites, key_of(table, j)])
        if sites.count < finer.count <= most:
            parts, sites = [*parts, j], finer
            if pair_off(time, sites):
                rows = np.unique(sites.codes, return_index=True)[1].tolist()
                cells = [table.column_text(part) for part in parts]
                names = [" ".join(column[row] for column in cells) for row in rows]
                return parts, Key(sites.codes, sites.count, names), time
    return None


def _ends_are_unique(table: Table, column: int) -> bool:
    """As in a wide table, which is quick to see."""
    if table.may_hold_words(column):
        cells = table.texts[column]
        return cells.count(cells[0]) == 1 == cells.count(cells[-1])
    values = table.numbers[:, column]
    return all(np.count_nonzero(values == values[end]) == 1 for end in (0, -1))


def _repeats(values: np.ndarray) -> bool:
    """Whether the first value comes back at many times."""
    return bool(np.count_nonzero(values == values[0]) >= FEWEST_TIMES // 2 and np.isfinite(values).all())
