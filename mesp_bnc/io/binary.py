"""NumPy, MATLAB and Matrix Market files. Shapes are read first, and nothing is ever unpickled."""

import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from mesp_bnc.problem.errors import InputError
from mesp_bnc.problem.limits import SQUARE_KINDS, check_shape
from mesp_bnc.problem.notes import listing

Shape = tuple[int, ...]


@dataclass(frozen=True)
class Arrays:
    """The numeric arrays of a file, by name, not yet read."""

    shapes: dict[str, Shape]
    load: Callable[[str], Any]

    def read(self, name: str, kind: str) -> Any:
        if name not in self.shapes:
            raise InputError(f"there is no numeric array {name!r}; the file holds {self._described()}")
        shape = (*self.shapes[name], 1, 1)
        check_shape(shape[0], int(np.prod(shape[1:], dtype=object)), kind)
        return self.load(name)

    def choose(self, kind: str) -> str:
        """The one array that can be meant."""
        tables = [name for name, shape in self.shapes.items() if len(shape) == 2 and min(shape) > 1]
        squares = [name for name in tables if len(set(self.shapes[name])) == 1 and kind in SQUARE_KINDS]
        choices = squares or tables or list(self.shapes)
        if len(choices) != 1:
            fix = ": choose one with --key" if choices else ""
            raise InputError(f"the file holds {self._described()}{fix}")
        return choices[0]

    def _described(self) -> str:
        sizes = (f"{name} ({' x '.join(map(str, shape))})" for name, shape in self.shapes.items())
        return listing(sizes) or "no numeric array"


def _npy_shape(file: IO[bytes]) -> Shape | None:
    """The shape, or None for pickled objects."""
    is_short = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if is_short else npy.read_array_header_2_0)(file)
    return None if dtype.hasobject else shape


def open_npy(file: IO[bytes]) -> Arrays:
    shape = _npy_shape(file)
    if shape is None:
        raise InputError("the array holds pickled objects, which are never loaded: save it with dtype float")
    file.seek(0)
    return Arrays({"array": shape}, lambda _: np.load(file, allow_pickle=False))


def open_npz(file: IO[bytes]) -> Arrays:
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
        return _checked(load_npz(file))

    if {"format", "shape", "data"} <= shapes.keys():
        return Arrays({"matrix": tuple(load("shape").tolist())}, load_sparse)
    return Arrays(shapes, load)


def open_mat(file: IO[bytes]) -> Arrays:
    from scipy.io import loadmat, whosmat

    def load(name: str) -> Any:
        file.seek(0)
        return _checked(loadmat(file, variable_names=[name])[name])

    other = ("cell", "struct", "object", "char", "function", "opaque", "unknown")
    return Arrays({name: shape for name, shape, dtype in whosmat(file) if dtype not in other}, load)


def open_matrix_market(file: IO[bytes]) -> Arrays:
    from io import BytesIO

    from scipy.io import mmread

    size = next(line for line in file if line.strip() and not line.startswith(b"%"))
    file.seek(0)
    # SciPy's reader seeks in its stream when it is collected, so it gets one that is never closed.
    return Arrays({"matrix": tuple(map(int, size.split()[:2]))}, lambda _: mmread(BytesIO(file.read())))


def _checked(array: Any) -> Any:
    """SciPy trusts the indices of a compressed sparse matrix."""
    if hasattr(array, "check_format"):
        array.check_format(full_check=True)
    return array
