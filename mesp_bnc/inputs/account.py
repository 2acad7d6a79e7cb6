"""What was understood of a table, to be shown to its user."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from mesp_bnc.inputs.cells.table import by_column
from mesp_bnc.inputs.roles.columns import ASIDE, AXES, MEASURED, Columns, Role
from mesp_bnc.support.notes import MOST_LISTED


@dataclass(frozen=True)
class Account:
    headings: Sequence[str | int] = ()  # of each column: its name, or its number
    roles: Sequence[Role] = ()
    gaps: Sequence[int | None] = ()  # None for a column that is not read as numbers
    codes: Sequence[float] = ()  # that were read as gaps
    remark: str = ""

    @classmethod
    def of(cls, columns: Columns) -> Self:
        table = columns.table
        counts = zip(by_column(np.add, np.isnan(table.numbers)).tolist(), columns.roles, strict=True)
        gaps = [count if role in MEASURED else None for count, role in counts]
        return cls(
            [*map(table.heading, range(table.width))], columns.roles, gaps, columns.codes, columns.remark
        )

    def clauses(self) -> list[str]:
        """What is worth saying beside the size."""
        named = {
            "labels": [Role.LABEL],
            "degrees" if Role.LATITUDE in self.roles else "coordinates": AXES,
            "categorical": [Role.CATEGORY],
            "costs": [Role.COST],
            "groups": [Role.GROUP],
            "set aside": ASIDE,
        }
        if Role.CANDIDATE in self.roles:
            del named["labels"]
        listed = [f"{title}: {names}" for title, roles in named.items() if (names := self._listed(roles))]
        return [self.remark, *listed] if self.remark else listed

    def _listed(self, roles: Sequence[Role]) -> str:
        found = [heading for heading, role in zip(self.headings, self.roles, strict=True) if role in roles]
        shown = (name[:40] if isinstance(name, str) else f"column {name}" for name in found[:MOST_LISTED])
        return ", ".join(shown) + f" and {len(found) - MOST_LISTED:,} more" * (len(found) > MOST_LISTED)
