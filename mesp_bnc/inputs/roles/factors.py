"""The roles in a table with a row for each candidate run: label, cost and factors."""

import numpy as np

from mesp_bnc.inputs.cells.table import Table
from mesp_bnc.inputs.roles.columns import Choice, Columns, Role
from mesp_bnc.inputs.roles.names import IDS, vocabulary, words_of
from mesp_bnc.support.notes import listing, note

_OF_RUNS = IDS | vocabulary("label name candidate point trial experiment std order")


def factor_roles(table: Table, choice: Choice, model: str | None) -> Columns:
    """A column that --columns lists is a factor, whatever it looks like."""
    roles = [_role(table, j, choice) for j in range(table.width)]
    naming = [j for j, role in enumerate(roles) if role == Role.ID]
    if naming:
        roles[next((j for j in naming if table.is_text(j)), naming[0])] = Role.LABEL
    aside = [j for j, role in enumerate(roles) if role == Role.COST or (j in naming and not table.is_text(j))]
    if aside := [j for j in aside if j or not table.has_index()]:
        note(
            f"no factor, unless a formula or --columns names it: column {listing(map(table.heading, aside))}"
        )
    return Columns(table, roles, model=model)


def _role(table: Table, column: int, choice: Choice) -> Role:
    if column in choice.ignored:
        return Role.IGNORED
    if column not in choice.listed:
        if words_of(table.name(column)) in (["cost"], ["costs"]) and not table.is_text(column):
            return Role.COST
        if _names_runs(table, column):
            return Role.ID
    if choice.leaves_out(column):
        return Role.IGNORED
    if not table.is_text(column) and np.isnan(table.numbers[:, column]).all():
        return Role.UNUSED  # such as the response, which is still to be measured
    return Role.CATEGORY if table.is_text(column) else Role.NUMBER


def _names_runs(table: Table, column: int) -> bool:
    words, values = words_of(table.name(column)), table.numbers[:, column]
    is_named = (bool(words) and _OF_RUNS.issuperset(words)) or (column == 0 and table.has_index())
    if table.is_text(column):
        return (is_named or table.width > 1) and len(set(table.column_text(column))) == table.height
    return is_named and bool((values == np.round(values)).all()) and len(np.unique(values)) == table.height
