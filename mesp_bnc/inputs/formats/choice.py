"""A file's format is told from its first bytes, not from its extension."""

import zipfile
from collections.abc import Sequence
from typing import IO, Protocol

from mesp_bnc.inputs.cells.lines import Line
from mesp_bnc.inputs.cells.table import Table
from mesp_bnc.inputs.formats import (
    geojson,
    matlab,
    matrix_market,
    netcdf,
    numpy_files,
    parquet,
    r_files,
    text,
    workbook,
)
from mesp_bnc.inputs.formats.arrays import Arrays
from mesp_bnc.inputs.wanted import Wanted
from mesp_bnc.support.errors import InputError

Cells = list[Line] | Table | Arrays


class Format(Protocol):
    def recognises(self, head: bytes, members: Sequence[str]) -> bool:
        """``members`` are the names in a zip archive."""

    def read(self, file: IO[bytes], wanted: Wanted) -> Cells: ...


# Text takes the rest.
FORMATS: tuple[Format, ...] = (
    workbook,
    numpy_files,
    matrix_market,
    matlab,
    parquet,
    netcdf,
    r_files,
    geojson,
    text,
)

_UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password: save it as .xlsx or CSV",
    b"MATLAB 7.3": "a MATLAB 7.3 file: save it with the option -v7",
    b"%PDF": "a PDF file: save the table as CSV",
    **{
        bytes([0x80, protocol]): "a pickle, which is never loaded: save the array as .npy"
        for protocol in range(2, 6)
    },
}


def read_cells(file: IO[bytes], wanted: Wanted) -> Cells:
    head, members = file.read(128), []
    for magic, description in _UNSUPPORTED.items():
        if head.startswith(magic):
            raise InputError(f"this is {description}")
    if head.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(file) as archive:
            members = archive.namelist()
    file.seek(0)
    return next(known for known in FORMATS if known.recognises(head, members)).read(file, wanted)
