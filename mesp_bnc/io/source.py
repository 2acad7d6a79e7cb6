"""Opening whatever the user names. A file's kind is told from its first bytes, not from its extension."""

import gzip
import io
import os
import sys
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import IO, Any, TypeGuard, cast

from mesp_bnc.io import binary
from mesp_bnc.io.instances import locate
from mesp_bnc.io.layout import find_table
from mesp_bnc.io.table import Table, table_of
from mesp_bnc.io.text import read_text
from mesp_bnc.io.workbook import read_workbook
from mesp_bnc.problem.errors import InputError

Source = str | os.PathLike[str]

_UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password: save it as .xlsx or CSV",
    b"MATLAB 7.3": "a MATLAB 7.3 file: save it with the option -v7",
    b"\x89HDF": "an HDF5 file: save the array as .npy or CSV",
    b"PAR1": "a Parquet file: save the table as CSV, or pass it as a data frame",
    b"%PDF": "a PDF file: save the table as CSV",
    **{
        bytes([0x80, protocol]): "a pickle, which is never loaded: save the array as .npy"
        for protocol in range(2, 6)
    },
}


def is_source(data: object) -> TypeGuard[Source]:
    return isinstance(data, str | os.PathLike)


def read_table(data: Any, kind: str, key: str | None = None, header: bool | None = None) -> Table:
    """The table in a file or in memory. ``kind`` says what it should hold."""
    if not is_source(data):
        return table_of(data, kind)
    with opened(data) as file:
        found = contents(file, kind, key, header)
        if isinstance(found, Table):
            return found
        return table_of(found.read(found.choose(kind) if key is None else key, kind), kind)


def contents(
    file: IO[bytes], kind: str, key: str | None = None, header: bool | None = None
) -> Table | binary.Arrays:
    head = file.read(128)
    file.seek(0)
    for magic, description in _UNSUPPORTED.items():
        if head.startswith(magic):
            raise InputError(f"this is {description}")
    if head.startswith(b"\x93NUMPY"):
        return binary.open_npy(file)
    if head.lower().startswith(b"%%matrixmarket"):
        return binary.open_matrix_market(file)
    if _is_matlab(head):
        return binary.open_mat(file)
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        with zipfile.ZipFile(file) as archive:
            is_workbook = "[Content_Types].xml" in archive.namelist()
        return (
            find_table(read_workbook(file, kind, key), kind, header) if is_workbook else binary.open_npz(file)
        )
    if key is not None:
        raise InputError("--key chooses an array or a sheet, and a text file has neither")
    return find_table(read_text(file, kind), kind, header)


def _is_matlab(head: bytes) -> bool:
    is_version_4 = head[:4] in (b"\0\0\0\0", b"\2\0\0\0", b"\0\0\3\xe8") and any(head[4:12])
    return is_version_4 or head[124:] in (b"\0\1IM", b"\1\0MI")


@contextmanager
def opened(source: Source) -> Iterator[IO[bytes]]:
    """A stream that can seek. Whatever goes wrong while it is read becomes an InputError."""
    name = "standard input" if source == "-" else repr(os.fspath(source))
    try:
        with ExitStack() as stack:
            file = _standard_input() if source == "-" else stack.enter_context(locate(source).open("rb"))
            if not file.seekable():
                file = io.BytesIO(file.read())
            is_compressed = file.read(2) == b"\x1f\x8b"
            file.seek(0)
            yield cast(IO[bytes], stack.enter_context(gzip.open(file))) if is_compressed else file
    except (InputError, MemoryError, Warning):
        raise
    except Exception as error:  # the libraries raise all sorts on a damaged file
        cause = getattr(error, "strerror", None) or f"it is damaged or cut short ({ascii(error)[:120]})"
        raise InputError(f"{name} cannot be read: {cause}") from error


def _standard_input() -> IO[bytes]:
    if sys.stdin is None or sys.stdin.isatty():
        raise InputError("'-' reads standard input, and nothing is piped to it")
    return io.BytesIO(sys.stdin.buffer.read() if hasattr(sys.stdin, "buffer") else sys.stdin.read().encode())


@contextmanager
def about(subject: str) -> Iterator[None]:
    """Say which of several inputs an error is about."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{subject}: {error}") from error.__cause__
