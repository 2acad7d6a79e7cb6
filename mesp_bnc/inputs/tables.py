"""The first stages in their order: from a file, or an object in memory, to a table."""

from mesp_bnc.inputs.cells.table import Table
from mesp_bnc.inputs.formats.arrays import Arrays
from mesp_bnc.inputs.formats.choice import Cells, read_cells
from mesp_bnc.inputs.formats.memory import table_of
from mesp_bnc.inputs.layout.frame import find_table
from mesp_bnc.inputs.source import is_source, opened
from mesp_bnc.inputs.wanted import Wanted


def read_table(data: object, wanted: Wanted) -> Table:
    if not is_source(data):
        return table_of(data, wanted)
    with opened(data) as file:
        return table_in(read_cells(file, wanted), wanted)


def table_in(cells: Cells, wanted: Wanted) -> Table:
    if isinstance(cells, Arrays):
        return cells.read(cells.choose(wanted.form) if wanted.key is None else wanted.key, wanted.form)
    return cells if isinstance(cells, Table) else find_table(cells, wanted.form, wanted.header)
