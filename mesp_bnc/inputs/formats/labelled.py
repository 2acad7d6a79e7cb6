"""The arrays and datasets of xarray, whose dimensions have names and labels."""

import math
import re
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from mesp_bnc.inputs.cells.table import Table
from mesp_bnc.inputs.formats.vectors import labels_of, real, table_of_columns
from mesp_bnc.inputs.wanted import Wanted
from mesp_bnc.support.errors import InputError
from mesp_bnc.support.limits import check_shape
from mesp_bnc.support.notes import listing, note

_TIME = re.compile(
    r".*(time|date).*|t|day|month|year|hour|step|sample|obs\w*|record|member|realization", re.I
)
_PLACE = re.compile(r".*(station|site|sensor|gauge|location|node).*", re.I)
_BOUNDS = re.compile(r".*_(bnds|bounds)")


def table_of_labelled(data: Any, wanted: Wanted) -> Table:
    if not hasattr(data, "data_vars"):
        return _from_array(data, data, wanted)
    if wanted.form in ("points", "sites") and wanted.key is None and (along := _site_dimension(data)):
        return _from_vectors(data, along, wanted)
    numeric = [name for name, array in data.data_vars.items() if array.dtype.kind in "biuf" and array.ndim]
    if wanted.key is not None and wanted.key not in numeric:
        raise InputError(
            f"there is no numeric variable {wanted.key!r}; there are {listing(numeric) or 'none'}"
        )
    tables = [name for name in numeric if data[name].ndim > 1 and not _BOUNDS.fullmatch(str(name))]
    if wanted.form == "square":
        tables = [name for name in tables if len(set(data[name].shape)) == 1] or tables
    if wanted.key is not None or len(tables) == 1:
        return _from_array(data[wanted.key or tables[0]], data, wanted)
    if not tables and len(dimensions := {data[name].dims[0] for name in numeric}) == 1:
        return _from_vectors(data[numeric], dimensions.pop(), wanted)
    fix = f"any of the variables {listing(tables or numeric)} may be meant: choose one with --key"
    raise InputError(fix if numeric else "there is no numeric variable")


def _site_dimension(dataset: Any) -> object:
    """The one along which the coordinates of the sites run."""
    vectors = {name: array.dims[0] for name, array in dataset.variables.items() if array.ndim == 1}
    placed = {
        along for name, along in vectors.items() if re.fullmatch(r"(?i).*(lat|lon).*|[xy]|cost", str(name))
    }
    return placed.pop() if len(placed) == 1 else None


def _from_vectors(dataset: Any, along: object, wanted: Wanted) -> Table:
    variables = dataset.data_vars if wanted.form == "samples" else dataset.variables
    vectors = {name: array for name, array in variables.items() if array.dims == (along,)}
    check_shape(dataset.sizes[along], len(vectors), wanted.form)
    return table_of_columns([array.values for array in vectors.values()], labels_of(vectors))


def _from_array(array: Any, dataset: Any, wanted: Wanted) -> Table:
    """Readings on a grid have a candidate for each of its nodes."""
    if array.ndim > 2:
        array = array.squeeze()
    if array.ndim < 2 or (array.ndim > 2 and wanted.form != "samples"):
        raise InputError(f"a table with rows and columns is needed, not the dimensions {listing(array.dims)}")
    axis = _time_axis(array) if wanted.form == "samples" else 0
    rest = [*array.dims[:axis], *array.dims[axis + 1 :]]
    height, width = array.shape[axis], math.prod(array.shape[:axis] + array.shape[axis + 1 :])
    check_shape(height, width, wanted.form)
    table = Table(real(np.moveaxis(array.values, axis, 0).reshape(height, width)))
    labels = [_labels(dataset, name) for name in rest]
    if len(rest) > 1 or labels[0] is not None:
        every = (own or map(str, range(array.sizes[name])) for own, name in zip(labels, rest, strict=True))
        table = replace(table, names=[" ".join(parts) for parts in product(*every)])
    return table if wanted.form == "samples" else replace(table, row_names=_labels(dataset, array.dims[0]))


def _time_axis(array: Any) -> int:
    def is_time(name: object) -> bool:
        ticks = array.coords.get(name) if name in array.coords else None
        is_dated = ticks is not None and (
            ticks.dtype.kind == "M" or " since " in str(ticks.attrs.get("units"))
        )
        return is_dated or _TIME.fullmatch(str(name)) is not None

    times = [axis for axis, name in enumerate(array.dims) if is_time(name)]
    times = times or [axis for axis, name in enumerate(array.dims) if not _PLACE.fullmatch(str(name))] or [0]
    if len(times) > 1:
        note(f"the dimension {str(array.dims[times[0]])!r} is taken to count the observations")
    return times[0]


def _labels(dataset: Any, along: object) -> list[str] | None:
    """The dimension's own, or else those of a variable that names what lies along it."""
    variables = getattr(dataset, "variables", dataset.coords)
    choices = [along] if along in variables else []
    for name, vector in variables.items():
        if vector.dims == (along,) and (vector.dtype.kind in "OSU" or "cf_role" in vector.attrs):
            choices.append(name)
    return next((labels_of(variables[name].values) for name in choices), None)
