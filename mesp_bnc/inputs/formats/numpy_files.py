"""NumPy's .npy and .npz. Nothing is ever unpickled."""

import zipfile
from collections.abc import Sequence
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from mesp_bnc.inputs.formats.arrays import Arrays, Shape, checked
from mesp_bnc.inputs.wanted import Wanted
from mesp_bnc.support.errors import InputError


def recognises(head: bytes, members: Sequence[str]) -> bool:
    return head.startswith((b"\x93NUMPY", b"PK\x03\x04", b"PK\x05\x06"))


def read(file: IO[bytes], wanted: Wanted) -> Arrays:
    is_archive = file.read(2) == b"PK"
    file.seek(0)
    return _npz(file) if is_archive else _npy(file)


def _npy_shape(file: IO[bytes]) -> Shape | None:
    """The shape, or None for pickled objects."""
    is_short = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if is_short else npy.read_array_header_2_0)(file)
    return None if dtype.hasobject else shape


def _npy(file: IO[bytes]) -> Arrays:
    shape = _npy_shape(file)
    if shape is None:
        raise InputError("the array holds pickled objects, which are never loaded: save it with dtype float")
    file.seek(0)
    return Arrays({"array": shape}, lambda _: np.load(file, allow_pickle=False))


def _npz(file: IO[bytes]) -> Arrays:
    with zipfile.ZipFile(file) as archive:
        members = [name for name in archive.namelist() if name.endswith(".npy")]
        found = {name.removesuffix(".npy"): _npy_shape(archive.open(name)) for name in members}
    if not found:
        raise InputError(
            "this archive is neither .npz nor .xlsx: unpack it, or save the table as .xlsx or CSV"
        )
    shapes = {name: shape for name, shape in found.items() if shape is not None}
    if not shapes:
        raise InputError(
            "the arrays hold pickled objects, which are never loaded: save them with dtype float"
        )

    def load(name: str) -> Any:
        file.seek(0)
        with np.load(file, allow_pickle=False) as arrays:
            return arrays[name]

    def load_sparse(_: str) -> Any:
        from scipy.sparse import load_npz

        file.seek(0)
        return checked(load_npz(file))

    if {"format", "shape", "data"} <= shapes.keys():
        return Arrays({"matrix": tuple(load("shape").tolist())}, load_sparse)
    return Arrays(shapes, load)
