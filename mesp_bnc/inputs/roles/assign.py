"""From a table to columns with roles, and with gaps in place of the codes for them."""

from collections.abc import Sequence
from dataclasses import replace

from mesp_bnc.inputs.cells.table import Table
from mesp_bnc.inputs.roles.codes import without_codes, without_marks
from mesp_bnc.inputs.roles.columns import MEASURED, Choice, Columns, Role
from mesp_bnc.inputs.roles.factors import factor_roles
from mesp_bnc.inputs.roles.matrix import matrix_roles
from mesp_bnc.inputs.roles.places import place_roles
from mesp_bnc.inputs.roles.readings import reading_roles
from mesp_bnc.inputs.wanted import Wanted


def assign(table: Table, wanted: Wanted, labels: Sequence[str] | None = None) -> Columns:
    """``labels`` are those of the candidates, if the table only describes them."""
    table, choice = without_marks(table, wanted.missing), Choice.of(table, wanted)
    match wanted.form:
        case "square":
            columns = matrix_roles(table, choice)
        case "samples":
            columns = reading_roles(table, choice)
        case "points" | "sites":
            columns = place_roles(table, choice, labels, is_data=wanted.form == "points")
        case "design":
            columns = factor_roles(table, choice, wanted.model)
        case _:
            columns = _plain_roles(table, choice)
    table, codes = without_codes(columns.table, columns.having(*MEASURED), wanted)
    return replace(columns, table=table, codes=codes)


def _plain_roles(table: Table, choice: Choice) -> Columns:
    """Numbers and text, for a kind that goes by the names of the columns."""
    roles = [
        Role.IGNORED if choice.leaves_out(j) else Role.TEXT if table.is_text(j) else Role.NUMBER
        for j in range(table.width)
    ]
    if table.has_index() and 0 not in choice.listed | choice.ignored:
        roles[0] = Role.LABEL
    return Columns(table, roles)
