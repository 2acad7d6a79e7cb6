"""NetCDF files, of version 3 and 4."""

import warnings
from collections.abc import Sequence
from typing import IO

from mesp_bnc.inputs.cells.table import Table
from mesp_bnc.inputs.formats.labelled import table_of_labelled
from mesp_bnc.inputs.wanted import Wanted
from mesp_bnc.support.errors import InputError
from mesp_bnc.support.extras import require


def recognises(head: bytes, members: Sequence[str]) -> bool:
    return head.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF"))


def read(file: IO[bytes], wanted: Wanted) -> Table:
    xarray, magic = require("xarray", "netcdf"), file.read(4)
    file.seek(0)
    if magic == b"CDF\x05":
        raise InputError("this is NetCDF's 64-bit data format: convert it with nccopy -k nc4")
    engine: dict[str, object] = {"engine": "scipy"}
    if magic == b"\x89HDF":
        require("h5py", "netcdf")
        require("h5netcdf", "netcdf")
        engine = {"engine": "h5netcdf", "phony_dims": "sort"}
    # Without indexes, nothing is read before its size is known.
    with (
        warnings.catch_warnings(action="ignore", category=xarray.SerializationWarning),
        xarray.open_dataset(file, decode_times=False, create_default_indexes=False, **engine) as dataset,
    ):
        return table_of_labelled(dataset, wanted)
