"""R's .rds and .RData. The library parses them, and only matrices and data frames are taken from its tree."""

import re
import struct
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import IO, Any

import numpy as np

from mesp_bnc.inputs.cells.table import Table, is_default
from mesp_bnc.inputs.formats.arrays import Arrays, Shape
from mesp_bnc.inputs.formats.sizes import whole
from mesp_bnc.inputs.formats.vectors import labels_of, real, table_of_columns
from mesp_bnc.inputs.wanted import Wanted
from mesp_bnc.support.errors import InputError
from mesp_bnc.support.extras import require
from mesp_bnc.support.limits import MOST_R

_NUMERIC = ("LGL", "INT", "REAL", "CPLX")
_LATIN_1 = 4  # a flag of R's strings


def recognises(head: bytes, members: Sequence[str]) -> bool:
    return (
        re.match(
            rb"RD[XAB][23]\r?\n[XAB]\r?\n|X\n\0\0\0[\2\3]|B\n[\2\3]\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}",
            head,
        )
        is not None
    )


def read(file: IO[bytes], wanted: Wanted) -> Arrays:
    parser = require("rdata.parser", "r")
    content = whole(file, MOST_R, "an R file")
    makers = {name: _bounded(name, maker) for name, maker in parser.DEFAULT_ALTREP_MAP.items()}
    is_single = not content.startswith(b"RD")
    try:
        with warnings.catch_warnings(action="ignore"):
            root = parser.parse_data(
                content, altrep_constructor_dict=makers, extension=".rds" * is_single or ".rda"
            )
    except (NotImplementedError, KeyError, struct.error):
        raise InputError(
            "the R file holds an object that cannot be read: save the matrix or data frame alone"
        ) from None
    objects = {"object": root.object} if is_single else dict(_pairs(root.object))
    found = {name: each for key, value in objects.items() for name, each in _tables(key, value)}
    if any("dist" in _strings(_attributes(value).get("class")) for value in objects.values()) and not found:
        raise InputError("this is a distance matrix of class dist: give the coordinates with --from points")
    return Arrays({name: shape for name, (shape, _) in found.items()}, lambda name: found[name][1]())


def _bounded(name: bytes, maker: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """R stores 1:n in a few bytes, however large n is."""

    def make(state: Any) -> Any:
        if name.startswith(b"compact") and not state.value[0] <= MOST_R / 100:
            raise InputError(
                f"the R file holds a sequence of {state.value[0]:,.0f} numbers, which is too long"
            )
        return maker(state)

    return make


def _pairs(node: Any) -> Iterator[tuple[str, Any]]:
    while node is not None and node.info.type.name == "LIST":
        symbol = node.tag.referenced_object or node.tag
        yield _text(symbol.value), node.value[0]
        node = node.value[1]


def _attributes(node: Any) -> dict[str, Any]:
    return dict(_pairs(node.attributes))


def _text(node: Any) -> str:
    return str((node.value or b"").decode("latin-1" if node.info.gp & _LATIN_1 else "utf-8", "replace"))


def _strings(node: Any) -> list[str]:
    return labels_of(map(_text, node.value)) if node is not None and node.info.type.name == "STR" else []


def _tables(name: str, node: Any) -> Iterator[tuple[str, tuple[Shape, Callable[[], Table]]]]:
    """Those in a list go by names such as fit$cov."""
    kind, attributes = node.info.type.name, _attributes(node)
    if kind in _NUMERIC and "dim" in attributes and len(attributes["dim"].value) == 2:
        yield name, (tuple(attributes["dim"].value.tolist()), lambda: _matrix(node))
    elif kind == "VEC" and "data.frame" in _strings(attributes.get("class")) and node.value:
        yield name, ((len(node.value[0].value), len(node.value)), lambda: _frame(node))
    elif kind == "VEC":
        for key, inner in zip(_strings(attributes.get("names")), node.value, strict=False):
            yield from _tables(key if name == "object" else f"{name}${key}", inner)


def _numbers(node: Any) -> Any:
    """R's NA is a NaN that signals, which would raise warnings later."""
    with np.errstate(invalid="ignore"):
        return np.where(np.ma.getmaskarray(node.value) | np.isnan(node.value), np.nan, node.value)


def _matrix(node: Any) -> Table:
    attributes = _attributes(node)
    rows, columns = map(_strings, attributes["dimnames"].value) if "dimnames" in attributes else ([], [])
    numbers = real(_numbers(node).reshape(attributes["dim"].value, order="F"))
    return Table(numbers, columns or None, rows or None)


def _frame(node: Any) -> Table:
    attributes = _attributes(node)
    names: list[str] = []
    columns = []
    for name, column in zip(_strings(attributes["names"]), node.value, strict=True):
        if column.info.type.name in _NUMERIC and "dim" in _attributes(column):  # as spectra are kept
            inner = _matrix(column)
            names += inner.names or [f"{name}.{j + 1}" for j in range(inner.width)]
            columns += list(inner.numbers.T)
        else:
            names.append(name)
            columns.append(_column(column))
    table, rows = table_of_columns(columns, names), _strings(attributes.get("row.names"))
    return table if is_default(rows, 1) else replace(table, row_names=rows)


def _column(node: Any) -> Any:
    attributes = _attributes(node)
    if node.info.type.name not in _NUMERIC:
        return np.array(_strings(node) or ["(a list)"] * len(node.value), dtype=object)
    numbers, classes = _numbers(node), _strings(attributes.get("class"))
    if "factor" in classes:
        return np.array(["", *_strings(attributes["levels"])], dtype=object)[
            np.nan_to_num(numbers).astype(int)
        ]
    if "Date" in classes or "POSIXct" in classes:
        return numbers.astype("datetime64[D]" if "Date" in classes else "datetime64[s]")
    return numbers
