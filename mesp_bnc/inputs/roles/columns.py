"""A table whose columns have roles, and what the user has said of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Self

from mesp_bnc.inputs.cells.table import Table
from mesp_bnc.inputs.lists import close_match, split_names
from mesp_bnc.inputs.wanted import Names, Wanted
from mesp_bnc.support.errors import InputError
from mesp_bnc.support.notes import quoted


class Role(StrEnum):
    CANDIDATE = "candidate"
    NUMBER = "number"
    CATEGORY = "category"
    LABEL = "label"
    LONGITUDE = "longitude"
    LATITUDE = "latitude"
    X = "x"
    Y = "y"
    Z = "z"
    COORDINATE = "coordinate"
    COST = "cost"
    GROUP = "group"
    TEXT = "text"
    TIME = "time"
    ID = "id"
    FLAG = "flag"
    TOTAL = "total"
    UNUSED = "unused"
    IGNORED = "ignored"


AXES = (Role.LONGITUDE, Role.LATITUDE, Role.X, Role.Y, Role.Z, Role.COORDINATE)
MEASURED = (Role.CANDIDATE, Role.NUMBER, Role.COST, *AXES)  # where a code may stand for a missing number
ASIDE = (Role.TEXT, Role.TIME, Role.ID, Role.FLAG, Role.TOTAL, Role.UNUSED, Role.IGNORED)


@dataclass(frozen=True)
class Columns:
    table: Table
    roles: Sequence[Role]
    remark: str = ""  # how the table was rearranged
    codes: Sequence[float] = ()  # that were read as gaps
    model: str | None = None  # what a design makes of its factors

    def having(self, *roles: Role) -> list[int]:
        return [j for j, role in enumerate(self.roles) if role in roles]

    def first(self, role: Role) -> int | None:
        return self.roles.index(role) if role in self.roles else None


@dataclass(frozen=True)
class Choice:
    """The columns of --columns, which is empty if it was not given, and those of --ignore."""

    listed: frozenset[int] = frozenset()
    ignored: frozenset[int] = frozenset()

    @classmethod
    def of(cls, table: Table, wanted: Wanted) -> Self:
        choice = cls(_found(table, wanted.columns, "--columns"), _found(table, wanted.ignore, "--ignore"))
        if wanted.columns is not None and not choice.listed:
            raise InputError("--columns names no column")
        if both := choice.listed & choice.ignored:
            raise InputError(f"column {table.column_name(min(both))} is in both --columns and --ignore")
        return choice

    def leaves_out(self, column: int) -> bool:
        return column in self.ignored or (bool(self.listed) and column not in self.listed)


def _found(table: Table, names: Names | None, option: str) -> frozenset[int]:
    """Text is a name before it is a position. Positions count as messages do."""
    if names is None:
        return frozenset()
    named: dict[str, list[int]] = {}
    for column, name in enumerate(table.names or ()):
        named.setdefault(name, []).append(column)
    first, found = int(table.lines is not None), []
    for item in split_names(names, named) if isinstance(names, str) else names:
        text = str(item)
        is_position = text.isdecimal() and len(text) < 10 and 0 <= int(text) - first < table.width
        if text in named:
            found += named[text]
        elif is_position:
            found.append(int(text) - first)
        else:
            hint = (
                close_match(text, named) or f"; the columns count from {first} to {table.width - 1 + first}"
            )
            raise InputError(f"{option}: there is no column {quoted(text)}{hint}")
    return frozenset(found)
