"""A table as observations: a row each, and a column for each candidate."""

import re

import numpy as np

from mesp_bnc.inputs.cells.table import Table
from mesp_bnc.inputs.loaded import Loaded, named
from mesp_bnc.support.errors import InputError
from mesp_bnc.support.limits import Form, check_shape
from mesp_bnc.support.notes import MOST_LISTED, note

FORM: Form = "samples"

_BOOKKEEPING = re.compile(
    r"(.*[ _.-])?(id|date|datetime|timestamp)|index|row|obs|observation|sample|time|year|month|week|day|hour",
    re.IGNORECASE,
)
_CODES_FOR_MISSING = (-999, -9999, -99999, -999.9, -99.99)


def load(table: Table) -> Loaded:
    """The readings, with NaN in the gaps, and the labels."""
    if aside := [j for j in range(table.width) if table.is_text(j) or _is_bookkeeping(table, j)]:
        if len(aside) == table.width:
            raise InputError("no column holds readings: each is text, a date or an id")
        shown = ", ".join(map(table.column_name, aside[:MOST_LISTED]))
        more = f" and {len(aside) - MOST_LISTED:,} more" if len(aside) > MOST_LISTED else ""
        note(f"set aside as text, dates or ids, and not counted in the indices: column {shown}{more}")
        table = table.only(sorted(set(range(table.width)) - set(aside)))
    check_shape(table.height, table.width, "samples")
    if table.height < 2:
        raise InputError(f"a covariance needs at least 2 observations (rows), and there is {table.height}")
    table.require_numbers(gaps=True)
    lowest = np.fmin.reduce(table.numbers, axis=0)
    for column in np.flatnonzero(np.isin(lowest, _CODES_FOR_MISSING))[:1].tolist():
        note(
            f"column {table.column_name(column)} holds {lowest[column]:g}, which is read as a number; "
            "if it stands for a missing reading, leave the cell empty"
        )
    return Loaded(table.numbers, named(table.names))


def _is_bookkeeping(table: Table, column: int) -> bool:
    """Whether a column of numbers only says which observation a row is."""
    if table.names is None and table.lines is None:  # a bare array is all readings
        return False
    if column == 0 and table.has_index():
        return True
    is_named = table.names is not None and _BOOKKEEPING.fullmatch(table.names[column].strip())
    if not is_named and column > 0:
        return False
    values = table.numbers[:, column]
    if not np.isfinite(values).all():
        return False
    steps = np.diff(values)
    if is_named:
        return bool(np.all(values == np.round(values)) or np.all(steps >= 0) or np.all(steps <= 0))
    if len(values) < 6 or table.width < 2 or not (np.all(values == np.round(values)) and np.all(steps > 0)):
        return False
    # Serial numbers, or dates such as 20240131; but running totals rise in every column.
    rises_alone = len(values) >= 10 and np.any(np.diff(table.numbers[:, 1]) < 0)
    return bool(np.all(steps == steps[0]) or rises_alone)
