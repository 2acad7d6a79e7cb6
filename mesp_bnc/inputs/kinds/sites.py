"""A table of sites: labels, coordinates, costs and groups."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from unicodedata import normalize

import numpy as np

from mesp_bnc.inputs.cells.table import Table, is_default
from mesp_bnc.inputs.loaded import Sites
from mesp_bnc.support.errors import InputError
from mesp_bnc.support.notes import listing, note

# Each role with the names of its column, the likeliest first.
_ROLES = {
    "label": (
        "label", "site", "station", "name", "id", "siteid", "stationid", "sitename", "stationname",
        "code", "index",
    ),
    "latitude": ("latitude", "lat", "decimallatitude"),
    "longitude": ("longitude", "lon", "long", "lng", "decimallongitude"),
    "x": ("x", "easting", "east"),
    "y": ("y", "northing", "north"),
    "z": ("z",),
    "cost": ("cost", "costs"),
    "group": ("group", "groups"),
}  # fmt: skip
_UNIT = re.compile(r"\s*[(\[].*|[ _](deg|degrees|dd|km|m|eur|usd)$")


def sites_of(table: Table, labels: Sequence[str] | None = None) -> Sites:
    """``labels`` are those of the candidates, which help to find the column that names them."""
    roles = _roles(table)
    spare = [j for j in range(table.width) if j not in roles.values()]
    label = _label_column(table, roles, spare, labels)
    if not table.has_index() and 0 in spare and _starts_with_serial_numbers(table):
        note(f"column {table.column_name(0)} counts the rows, and is not used as a coordinate")
        spare.remove(0)
    unread = {label, 0} if table.has_index() else {label}
    numeric = [j for j in spare if j not in unread and not table.is_text(j)]
    numeric = [j for j in numeric if not np.isnan(table.numbers[:, j]).all()]
    axes = _axes(table, roles, numeric)
    if table.row_names is None and label is not None:
        table = replace(table, row_names=table.column_text(label))
    place = table.only(axes)
    place.require_numbers()
    geographic = "latitude" in roles
    if geographic:
        _check_degrees(place)
    costs = None
    if "cost" in roles:
        table.only([roles["cost"]]).require_numbers(gaps=True)
        costs = table.numbers[:, roles["cost"]]
    return Sites(
        table.height,
        table.row_names if label is None else table.column_text(label),
        place.numbers if axes else None,
        tuple(place.names or ()),
        geographic,
        costs,
        _groups(table.column_text(roles["group"])) if "group" in roles else None,
    )


def _roles(table: Table) -> dict[str, int]:
    keys = [re.sub(r"[\W_]", "", _UNIT.sub("", name.strip().lower())) for name in table.names or ()]
    roles = {}
    for role, spellings in _ROLES.items():
        if found := next((key for key in spellings if key in keys), None):
            if keys.count(found) > 1:
                raise InputError(f"two columns are named {found!r}")
            roles[role] = keys.index(found)
    if ("latitude" in roles) != ("longitude" in roles):
        raise InputError("a column of latitude needs one of longitude, and the other way round")
    return roles


def _label_column(
    table: Table, roles: dict[str, int], spare: list[int], labels: Sequence[str] | None
) -> int | None:
    choices = [roles["label"]] if "label" in roles else []
    choices += [j for j in spare if table.is_text(j)]
    if table.has_index() or (0 in spare and _starts_with_serial_numbers(table)):
        choices.append(0)
    if labels is not None:
        wanted = set(labels)
        if table.row_names is not None and wanted <= set(table.row_names):
            return None
        for j in choices + ([] if is_default(labels) else spare[:1]):
            if wanted <= set(table.column_text(j)):
                return j
    return choices[0] if choices and ("label" in roles or table.row_names is None) else None


def _starts_with_serial_numbers(table: Table) -> bool:
    if table.lines is None or min(table.width, table.height) < 3:
        return False
    return is_default(table.column_text(0)) or is_default(table.column_text(0), 1)


def _axes(table: Table, roles: dict[str, int], numeric: list[int]) -> list[int]:
    """Latitude and longitude, or x, y and z, or else every column of numbers that has no other role."""
    if "latitude" in roles:
        axes = [roles["longitude"], roles["latitude"]]
    elif "x" in roles and "y" in roles:
        axes = [roles[axis] for axis in "xyz" if axis in roles]
    else:
        axes = sorted(numeric + [roles[axis] for axis in "xyz" if axis in roles])
        if numeric and table.names is not None and not is_default([table.names[j] for j in axes]):
            note(f"the coordinates are taken from the columns {listing(table.names[j] for j in axes)}")
        return axes
    if numeric:
        note(f"not used as a coordinate: column {', '.join(map(table.column_name, numeric))}")
    return axes


def _check_degrees(place: Table) -> None:
    outside = np.abs(place.numbers) > (360, 90)
    for row, column in np.argwhere(outside)[:1].tolist():
        raise InputError(
            f"{place.where(row, column)} holds {place.numbers[row, column]:g}, "
            f"which is no {('longitude', 'latitude')[column]} in degrees"
        )


def _groups(cells: Sequence[str]) -> list[str]:
    """NA may well be a region, so only an empty cell, or a data frame's mark for one, means no group."""
    groups = ["" if cell in ("nan", "None", "<NA>") else cell for cell in cells]
    keys = {group: normalize("NFKC", group).casefold().strip(" .,;*") for group in set(groups)}
    spellings = Counter(keys.values())
    if twins := sorted(group for group, key in keys.items() if spellings[key] > 1):
        note(f"the groups {listing(twins)} are spelt almost alike, and are kept apart")
    return groups


def matched(sites: Sites, labels: Sequence[str] | None, n: int) -> Sites:
    """The sites in the order of the candidates: by label if both have labels, or else by position."""
    if sites.labels is not None and (labels is None or is_default(labels)):
        for first in (0, 1):  # sites that are numbered need not be in order
            if set(sites.labels) == set(numbered := [str(i + first) for i in range(n)]):
                labels = numbered
    if labels is None or sites.labels is None or not _go_by_label(labels, sites.labels):
        if sites.count != n:
            raise InputError(
                f"with no labels to match, there must be one row a candidate: {n}, not {sites.count}"
            )
        return sites
    if list(labels) == list(sites.labels):
        return sites
    counts = Counter(sites.labels)
    if missing := [label for label in labels if label not in counts]:
        raise InputError(f"there is no row for {listing(missing)}")
    if repeated := [label for label in labels if counts[label] > 1]:
        raise InputError(f"there are several rows for {listing(repeated)}")
    row_of = {label: row for row, label in enumerate(sites.labels)}
    rows = [row_of[label] for label in labels]
    return replace(
        sites,
        count=n,
        labels=labels,
        coordinates=None if sites.coordinates is None else sites.coordinates[rows],
        costs=None if sites.costs is None else sites.costs[rows],
        groups=None if sites.groups is None else [sites.groups[row] for row in rows],
    )


def _go_by_label(labels: Sequence[str], site_labels: Sequence[str]) -> bool:
    """Labels that only count, and that the other side lacks, are none."""
    return set(labels) <= set(site_labels) or not (is_default(labels) or is_default(site_labels))
