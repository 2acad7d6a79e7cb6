"""Parquet files, with the index that pandas keeps in them and the points of GeoParquet."""

import json
import math
import struct
from collections.abc import Sequence
from dataclasses import replace
from typing import IO, Any

from mesp_bnc.inputs.cells.table import Table, is_default
from mesp_bnc.inputs.formats.features import with_points
from mesp_bnc.inputs.formats.vectors import labels_of, table_of_columns
from mesp_bnc.inputs.wanted import Wanted
from mesp_bnc.support.errors import InputError
from mesp_bnc.support.extras import require
from mesp_bnc.support.limits import check_shape


def recognises(head: bytes, members: Sequence[str]) -> bool:
    return head.startswith(b"PAR1") and not head[4:5].isalnum() and head[4:5] not in b",; \t"


def read(file: IO[bytes], wanted: Wanted) -> Table:
    source = require("pyarrow.parquet", "parquet").ParquetFile(file)
    schema = source.schema_arrow
    if nested := [field.name for field in schema if field.type.num_fields]:
        raise InputError(f"column {nested[0]!r} holds lists or records, where a table has single values")
    index = [name for name in (schema.pandas_metadata or {}).get("index_columns", []) if name in schema.names]
    check_shape(source.metadata.num_rows, len(schema.names) - len(index), wanted.form)
    stored = source.read(use_threads=False)
    columns = list(zip(schema.names, map(_array, stored.columns), strict=True))
    row_names = labels_of(dict(columns)[index[0]]) if len(index) == 1 and wanted.form != "samples" else None
    columns = [(name, array) for name, array in columns if len(index) > 1 or name not in index]
    if geo := json.loads((schema.metadata or {}).get(b"geo", "null")):
        table = _with_geometry(columns, geo)
    else:
        table = table_of_columns([array for _, array in columns], labels_of(name for name, _ in columns))
    return table if row_names is None or is_default(row_names) else replace(table, row_names=row_names)


def _array(column: Any) -> Any:
    if hasattr(column.type, "value_type"):  # categories, whose gaps NumPy would fill
        column = column.cast(column.type.value_type)
    return column.to_numpy()


def _with_geometry(columns: list[tuple[str, Any]], geo: Any) -> Table:
    name = geo["primary_column"]
    system = geo["columns"][name].get("crs", {"type": "GeographicCRS"}) or {}
    others = [(key, array) for key, array in columns if key not in geo["columns"]]
    points = [_point(shape) for shape in dict(columns)[name]]
    names = labels_of(key for key, _ in others)
    return with_points(names, [array for _, array in others], points, system.get("type") == "GeographicCRS")


def _point(shape: bytes | None) -> tuple[float, float]:
    """From well-known binary: a byte for the order of bytes, the type, and the coordinates."""
    if shape is None:
        return math.nan, math.nan
    kind, x, y = struct.unpack_from("<Idd" if shape[0] else ">Idd", shape, 1)
    if kind not in (1, 1001, 0x80000001):
        raise InputError("the geometry holds lines or polygons, and a site must be a point")
    return x, y
