"""Columns of any type as a table. Nothing past this door is of unknown type."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from mesp_bnc.inputs.cells.numerals import PLAIN, tidy
from mesp_bnc.inputs.cells.table import COMPLEX, Table
from mesp_bnc.support.arrays import Floats
from mesp_bnc.support.errors import InputError


def real(array: Any) -> Floats:
    if array.dtype.kind == "c":
        if np.any(array.imag):
            raise InputError(COMPLEX)
        array = array.real
    return np.ascontiguousarray(array, dtype=float)


def labels_of(names: Iterable[object]) -> list[str]:
    return [
        tidy(name.decode(errors="replace") if isinstance(name, bytes) else str(name)).strip()
        for name in names
    ]


def table_of_columns(columns: list[Any], names: list[str] | None) -> Table:
    if not columns or any(column.ndim != 1 or len(column) != len(columns[0]) for column in columns):
        raise InputError("a table needs columns of one length")
    numbers = np.empty((len(columns[0]), len(columns)))
    texts = {}
    for j, column in enumerate(columns):
        if column.dtype.kind in "biufc":
            numbers[:, j] = real(column)
        else:
            texts[j] = labels_of(column.astype(str).tolist() if column.dtype.kind in "Mm" else column)
            numbers[:, j] = PLAIN.parse_all(texts[j])
    return Table(numbers, names, texts=texts)
