"""Objects in memory as tables. Nothing past this door is of unknown type."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from mesp_bnc.inputs.cells.numerals import PLAIN, tidy
from mesp_bnc.inputs.cells.table import COMPLEX, Table, is_default
from mesp_bnc.support.arrays import Floats
from mesp_bnc.support.errors import InputError
from mesp_bnc.support.limits import Form, check_shape


def table_of(data: Any, form: Form) -> Table:
    """A table from an array, a sparse matrix, nested lists, a data frame or a mapping of columns."""
    if isinstance(data, Mapping):
        return _from_columns([np.asarray(column) for column in data.values()], _labels(data))
    if len(getattr(data, "shape", ())) == 2:
        check_shape(int(data.shape[0]), int(data.shape[1]), form)
    if hasattr(data, "columns") and hasattr(data, "to_numpy"):
        return _from_frame(data)
    array = _as_array(data, form)
    if array.dtype.kind in "biufc":
        return Table(_real(array))
    return _from_columns(list(array.T), None)


def _as_array(data: Any, form: Form) -> Any:
    if sparse.issparse(data):
        data = data.toarray()
    elif isinstance(data, np.ma.MaskedArray):
        data = np.where(np.ma.getmaskarray(data), np.nan, data.data)
    try:
        array = np.asarray(data)
    except ValueError:
        raise InputError("the rows have different lengths") from None
    if array.ndim == 1 and form == "points":
        array = array[:, None]
    if array.ndim < 2 and form == "constraints":
        array = array.reshape(1, -1)
    if array.ndim != 2:
        found = f"an array of shape {array.shape}" if array.ndim else type(data).__name__
        raise InputError(f"a table with rows and columns is needed, not {found}")
    check_shape(array.shape[0], array.shape[1], form)
    return array


def _real(array: Any) -> Floats:
    if array.dtype.kind == "c":
        if np.any(array.imag):
            raise InputError(COMPLEX)
        array = array.real
    return np.ascontiguousarray(array, dtype=float)


def _labels(names: Iterable[object]) -> list[str]:
    return [tidy(str(name)).strip() for name in names]


def _from_frame(frame: Any) -> Table:
    names = _labels(frame.columns)
    if all(getattr(dtype, "kind", "O") in "iuf" and isinstance(dtype, np.dtype) for dtype in frame.dtypes):
        table = Table(_real(frame.to_numpy()), names)
    elif hasattr(frame, "iloc"):
        table = _from_columns([column.to_numpy() for _, column in frame.items()], names)
    else:
        table = _from_columns([frame[name].to_numpy() for name in frame.columns], names)
    index = _labels(getattr(frame, "index", ()))
    return table if is_default(index) else replace(table, row_names=index)


def _from_columns(columns: list[Any], names: list[str] | None) -> Table:
    if not columns or any(column.ndim != 1 or len(column) != len(columns[0]) for column in columns):
        raise InputError("a table needs columns of one length")
    numbers = np.empty((len(columns[0]), len(columns)))
    texts = {}
    for j, column in enumerate(columns):
        if column.dtype.kind in "biufc":
            numbers[:, j] = _real(column)
        else:
            texts[j] = [tidy(str(cell)).strip() for cell in column]
            numbers[:, j] = [PLAIN.parse(cell) for cell in texts[j]]
    return Table(numbers, names, texts=texts)
