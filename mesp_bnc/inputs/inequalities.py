"""Files of side constraints A x <= b."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mesp_bnc.inputs.cells.table import Table, is_default
from mesp_bnc.inputs.formats.arrays import Arrays
from mesp_bnc.inputs.formats.choice import read_cells
from mesp_bnc.inputs.source import Source, opened
from mesp_bnc.inputs.tables import table_in
from mesp_bnc.inputs.wanted import Wanted
from mesp_bnc.support.arrays import Floats
from mesp_bnc.support.errors import InputError
from mesp_bnc.support.notes import listing


def read_inequalities(source: Source, labels: Sequence[str] | None, n: int) -> tuple[Floats, Floats]:
    """A and b, from arrays of those names or from the rows [A b] of a table."""
    with opened(source) as file:
        cells = read_cells(file, wanted := Wanted("constraints"))
        if not isinstance(cells, Arrays) or (len(cells.shapes) == 1 and "A" not in cells.shapes):
            return _from_table(table_in(cells, wanted), labels, n)
        left, right = (cells.read(name, wanted.form) for name in "Ab")
    left.require_numbers()
    if min(right.numbers.shape) > 1 or right.numbers.size != left.height:
        raise InputError(f"A has {left.height} rows, but b has {right.numbers.size} entries")
    return left.numbers, right.numbers.ravel()


def _from_table(table: Table, labels: Sequence[str] | None, n: int) -> tuple[Floats, Floats]:
    if table.is_text(0) or table.has_index():
        table = replace(table.only(range(1, table.width)), row_names=table.column_text(0))
    table.require_numbers()
    left, right = table.numbers[:, :-1], table.numbers[:, -1]
    names = None if table.names is None else list(table.names[:-1])
    if labels is not None and names is not None and names != list(labels):
        is_positional = is_default(labels) or is_default(names)
        if set(names) <= set(labels) or not is_positional:
            return _by_label(left, names, labels), right
    if table.width != n + 1:
        raise InputError(f"each row needs {n} coefficients and a limit, but has {table.width} numbers")
    return left, right


def _by_label(coefficients: Floats, names: list[str], labels: Sequence[str]) -> Floats:
    """Candidates that the header leaves out have the coefficient 0."""
    place = {label: j for j, label in enumerate(labels)}
    if unknown := [name for name in names if name not in place]:
        raise InputError(f"no candidate has the label {listing(unknown)}")
    if len(set(names)) < len(names) or len(place) < len(labels):
        raise InputError("labels repeat, so the columns cannot be matched to the candidates")
    spread = np.zeros((len(coefficients), len(labels)))
    spread[:, [place[name] for name in names]] = coefficients
    return spread
