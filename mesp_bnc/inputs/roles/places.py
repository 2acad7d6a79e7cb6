"""The roles in a table with a row for each site: label, coordinates, cost and group."""

import re
from collections.abc import Sequence

import numpy as np

from mesp_bnc.inputs.cells.table import Table
from mesp_bnc.inputs.roles.columns import AXES, Choice, Columns, Role
from mesp_bnc.inputs.roles.geometry import with_points_split
from mesp_bnc.inputs.roles.labels import label_column, unnamed_ids
from mesp_bnc.inputs.roles.names import vocabulary, words_of
from mesp_bnc.inputs.wanted import DoubtError
from mesp_bnc.support.errors import InputError
from mesp_bnc.support.notes import listing, note

# Each role with the whole names of its column, the likeliest first.
_NAMES = {
    Role.LATITUDE: ("latitude", "lat", "decimallatitude"),
    Role.LONGITUDE: ("longitude", "lon", "long", "lng", "decimallongitude"),
    Role.X: ("x", "easting", "east"),
    Role.Y: ("y", "northing", "north"),
    Role.Z: ("z",),
    Role.COST: ("cost", "costs"),
    Role.GROUP: ("group", "groups"),
}
_UNITS = vocabulary("deg degrees dd km m eur usd")
# And the words that suggest it inside a longer name.
_WORDS = {
    Role.LATITUDE: re.compile(
        r"\w*latitud\w*|(site|stn|sta|stop|geo|gps|dec|intpt)?lat(dd|deg|n|\d*)|\w*breite|breitengrad|широта|纬度|緯度|위도"
    ),
    Role.LONGITUDE: re.compile(
        r"\w*longitud\w*|(site|stn|sta|stop|geo|gps|dec|intpt)?(long?|lng)(dd|deg|e|\d*)|\w*la(e)?nge(ngrad)?|долгота|经度|経度|경도"
    ),
    Role.X: re.compile(r"x|xcoord|coordx|utmx|xutm|utme|easting|rechtswert|ostwert"),
    Role.Y: re.compile(r"y|ycoord|coordy|utmy|yutm|utmn|northing|hochwert|nordwert"),
    Role.COST: re.compile(r"costs?|price|kosten|preis|cout|prix|costo|coste|precio|custo"),
}
_OF_PLACE = vocabulary(
    "utm coord coords coordinate point pos position site station loc location proj map grid m km"
)


def place_roles(table: Table, choice: Choice, labels: Sequence[str] | None, is_data: bool) -> Columns:
    """``labels`` are those of the candidates, which help to find the column that names them."""
    if not _is_placed(_by_name(table, choice, is_data)):
        table = with_points_split(table, choice)
    roles = [Role.IGNORED if j in choice.ignored else Role.NUMBER for j in range(table.width)]
    for role, j in _by_name(table, choice, is_data).items():
        roles[j] = role
    for j, role in enumerate(roles):
        if role == Role.NUMBER and table.is_text(j):
            roles[j] = Role.TEXT
        elif role == Role.NUMBER and np.isnan(table.numbers[:, j]).all():
            roles[j] = Role.UNUSED
    is_placed = Role.LATITUDE in roles or (Role.X in roles and Role.Y in roles)
    spare = [j for j, role in enumerate(roles) if role in (Role.NUMBER, Role.TEXT)]
    ids = (
        []
        if is_placed and table.names is None
        else unnamed_ids(table, spare, choice, may_refuse=not is_placed)
    )
    label = label_column(table, spare, ids, labels)
    for j in spare:
        if j == label or j in ids:
            roles[j] = Role.LABEL if j == label else Role.ID
        elif roles[j] == Role.NUMBER:
            is_used = j in choice.listed if choice.listed else not is_placed
            roles[j] = Role.COORDINATE if is_used else Role.IGNORED if choice.listed else Role.UNUSED
    if Role.LATITUDE in roles:
        roles = [Role.UNUSED if role in AXES[2:] else role for role in roles]
    elif not is_placed:
        roles = [Role.COORDINATE if role in AXES else role for role in roles]
    columns = Columns(table, roles)
    _report(columns, is_guessed=not is_placed and not choice.listed)
    return columns


def _by_name(table: Table, choice: Choice, is_data: bool) -> dict[Role, int]:
    names = {j: words_of(table.name(j)) for j in range(table.width) if j not in choice.ignored}
    placing = {j: words for j, words in names.items() if not choice.leaves_out(j)}
    found = {}
    for role, spellings in _NAMES.items():
        keys = {j: _without_unit(words) for j, words in (placing if role in AXES else names).items()}
        if spelling := next((key for key in spellings if key in keys.values()), None):
            if len(columns := [j for j, key in keys.items() if key == spelling]) > 1:
                raise DoubtError(f"two columns are named {spelling!r}: set one aside with --ignore")
            found[role] = columns[0]
    for pair in ((Role.LATITUDE, Role.LONGITUDE), (Role.X, Role.Y)):
        if not _is_placed(found):
            choices = [[found[role]] if role in found else _suggested(placing, role) for role in pair]
            if all(choices) and set(choices[0]).isdisjoint(choices[1]):
                found |= {role: _only(table, role, js) for role, js in zip(pair, choices, strict=True)}
    if (Role.LATITUDE in found) != (Role.LONGITUDE in found):
        raise InputError("a column of latitude needs one of longitude, and the other way round")
    # Among features, a price is one more coordinate.
    if Role.COST not in found and (_is_placed(found) or not is_data):
        costs = [j for j in _suggested(names, Role.COST) if not table.is_text(j) and j not in found.values()]
        if len(costs) == 1:
            found[Role.COST] = costs[0]
    return found


def _without_unit(words: list[str]) -> str:
    return "".join(words[:-1] if len(words) > 1 and words[-1] in _UNITS else words)


def _is_placed(found: dict[Role, int]) -> bool:
    return {Role.LATITUDE, Role.LONGITUDE} <= found.keys() or {Role.X, Role.Y} <= found.keys()


def _suggested(names: dict[int, list[str]], role: Role) -> list[int]:
    def suggests(words: list[str]) -> bool:
        others = [word for word in words if not _WORDS[role].fullmatch(word)]
        return len(others) < len(words) and (role not in (Role.X, Role.Y) or _OF_PLACE.issuperset(others))

    return [j for j, words in names.items() if suggests(words)]


def _only(table: Table, role: Role, columns: list[int]) -> int:
    """Of several, the one with numbers: a table may also give its degrees as text, or name their datum."""
    columns = [j for j in columns if not table.is_text(j)] or columns
    if len(columns) > 1:
        raise DoubtError(
            f"any of the columns {listing(map(table.heading, columns))} may hold the {role}: "
            "name the coordinates with --columns, or set the others aside with --ignore"
        )
    return columns[0]


def _report(columns: Columns, is_guessed: bool) -> None:
    table = columns.table
    for role, message in (
        (Role.ID, "column {} counts the rows or holds ids, and is not used as a coordinate"),
        (Role.TEXT, "set aside as text: column {}"),
        (Role.UNUSED, "not used as a coordinate: column {}"),
    ):
        if found := [j for j in columns.having(role) if j or not table.has_index()]:
            note(message.format(listing(map(table.heading, found))))
    label, axes = columns.first(Role.LABEL), columns.having(Role.COORDINATE)
    if label is not None and table.names is None and not table.is_text(label):
        note(
            f"column {table.column_name(label)} counts the rows or holds ids, and is not used as a coordinate"
        )
    names = [table.name(j) for j in axes]
    if is_guessed and any(name and not name.isdecimal() and name.lower() not in "xyz" for name in names):
        note(f"the coordinates are taken from the columns {listing(names)}")
