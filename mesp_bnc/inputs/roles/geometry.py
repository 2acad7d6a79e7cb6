"""Both coordinates in one cell, as databases and open-data portals export them."""

import re
from dataclasses import replace

import numpy as np

from mesp_bnc.inputs.cells.table import Table
from mesp_bnc.inputs.roles.columns import Choice
from mesp_bnc.support.notes import note

_NUMBER = r"([+-]?\d+(?:\.\d*)?(?:e[+-]?\d+)?)"
_POINT = re.compile(rf"(?:SRID=(\d+);)?(?:POINT|c)? ?[(\[]\s*{_NUMBER}[,\s]+{_NUMBER}\s*[)\]]", re.I)


def with_points_split(table: Table, choice: Choice) -> Table:
    """The table with two more columns, if one holds cells such as POINT (4.9 52.4) or (4.9, 52.4)."""
    for j in filter(table.is_text, table.texts if table.names and not choice.listed else ()):
        points = [_POINT.fullmatch(cell) for cell in table.texts[j]]
        is_point = np.array([point is not None for point in points])
        if j in choice.ignored or np.any(table.words(j) & ~is_point):
            continue
        pairs = np.array([point.group(2, 3) if point else ("nan", "nan") for point in points], dtype=float)
        in_degrees = all(point[1] == "4326" for point in points if point)
        axes = ("longitude", "latitude") if in_degrees else ("x", "y")
        note(
            f"column {table.column_name(j)} is read as {' and '.join(axes)}; lengths are in "
            + ("km" if in_degrees else "their unit")
        )
        names = [*(table.names or ()), *axes]
        return replace(table, numbers=np.hstack([table.numbers, pairs]), names=names, places=None)
    return table
