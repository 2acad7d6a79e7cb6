"""A table of numbers with its names and its text, from a file, an array or a data frame."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from scipy import sparse

from mesp_bnc.io.numerals import PLAIN, is_missing, tidy
from mesp_bnc.problem.arrays import Floats, Mask
from mesp_bnc.problem.errors import InputError
from mesp_bnc.problem.limits import check_shape
from mesp_bnc.problem.notes import quoted

COMPLEX = "the numbers are complex, and only real ones are supported"


@dataclass(frozen=True)
class Table:
    numbers: Floats  # NaN where a cell holds no number; may be the caller's own array
    names: Sequence[str] | None = None  # of the columns
    row_names: Sequence[str] | None = None
    texts: Mapping[int, Sequence[str]] = field(default_factory=dict)  # at least the columns that hold text
    lines: Sequence[int] | None = None  # where each row stands in its file
    places: Sequence[int] | None = None  # where each column stands, if some were dropped

    @property
    def height(self) -> int:
        return len(self.numbers)

    @property
    def width(self) -> int:
        return int(self.numbers.shape[1])

    def column_text(self, column: int) -> Sequence[str]:
        if column in self.texts:
            return self.texts[column]
        return ["" if value != value else f"{value:.15g}" for value in self.numbers[:, column].tolist()]

    def words(self, column: int) -> Mask:
        """The cells of a column that are neither numbers nor missing."""
        found: Mask = np.isnan(self.numbers[:, column]) & (column in self.texts)
        found[found] = [not is_missing(self.texts[column][row]) for row in np.flatnonzero(found).tolist()]
        return found

    def is_text(self, column: int) -> bool:
        """Whether the column holds more words than numbers."""
        if column not in self.texts:
            return False
        return bool(self.words(column).sum() > np.sum(~np.isnan(self.numbers[:, column])))

    def has_index(self) -> bool:
        """Whether the first column is the index that pandas and R write, with no name above it."""
        names = self.names
        return names is not None and self.width > 1 and names[0] in ("", "Unnamed: 0")

    def only(self, columns: Sequence[int]) -> Self:
        if list(columns) == list(range(self.width)):
            return self
        places = self.places or range(self.width)
        return replace(
            self,
            numbers=self.numbers.take(np.array(columns, dtype=np.intp), axis=1),
            names=None if self.names is None else [self.names[j] for j in columns],
            texts={new: self.texts[old] for new, old in enumerate(columns) if old in self.texts},
            places=[places[j] for j in columns],
        )

    def with_row_names(self) -> Self:
        """The table with its first column as the names of the rows."""
        return replace(self.only(range(1, self.width)), row_names=self.column_text(0))

    def column_name(self, column: int) -> str:
        """A file's columns count from 1, as in a spreadsheet; an array's from 0."""
        if self.names is not None and self.names[column]:
            return quoted(self.names[column])
        return str((self.places[column] if self.places else column) + (self.lines is not None))

    def where(self, row: int, column: int) -> str:
        name = "" if self.row_names is None else f" ({quoted(self.row_names[row])})"
        return (
            f"row {row if self.lines is None else self.lines[row]}{name}, column {self.column_name(column)}"
        )

    def require_numbers(self, gaps: Mask | bool = False) -> None:
        """Refuse text and infinity anywhere, and missing cells outside ``gaps``."""
        bad = ~np.isfinite(self.numbers)
        if not bad.any():
            return
        bad &= ~(np.isnan(self.numbers) & gaps)
        for column in self.texts:
            bad[:, column] |= self.words(column)
        if bad.any():
            row, column = divmod(int(bad.argmax()), self.width)
            cell = self.texts[column][row] if column in self.texts else str(self.numbers[row, column])
            if re.fullmatch(r"\(?[-+\d.eE]*\d[ij]\)?", cell):
                raise InputError(f"{self.where(row, column)} holds {quoted(cell)}: {COMPLEX}")
            shown = "is empty or NaN" if cell in ("", "nan") else f"holds {quoted(cell)}"
            raise InputError(f"{self.where(row, column)} {shown}, where a finite number is needed")


def table_of(data: Any, kind: str) -> Table:
    """A table from an array, a sparse matrix, nested lists, a data frame or a mapping of columns."""
    if isinstance(data, Mapping):
        return _from_columns([np.asarray(column) for column in data.values()], _labels(data))
    if len(getattr(data, "shape", ())) == 2:
        check_shape(int(data.shape[0]), int(data.shape[1]), kind)
    if hasattr(data, "columns") and hasattr(data, "to_numpy"):
        return _from_frame(data)
    array = _as_array(data, kind)
    if array.dtype.kind in "biufc":
        return Table(_real(array))
    return _from_columns(list(array.T), None)


def _as_array(data: Any, kind: str) -> Any:
    if sparse.issparse(data):
        data = data.toarray()
    elif isinstance(data, np.ma.MaskedArray):
        data = np.where(np.ma.getmaskarray(data), np.nan, data.data)
    try:
        array = np.asarray(data)
    except ValueError:
        raise InputError("the rows have different lengths") from None
    if array.ndim == 1 and kind == "points":
        array = array[:, None]
    if array.ndim != 2:
        found = f"an array of shape {array.shape}" if array.ndim else type(data).__name__
        raise InputError(f"a table with rows and columns is needed, not {found}")
    check_shape(array.shape[0], array.shape[1], kind)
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


def is_default(labels: Sequence[str], first: int = 0) -> bool:
    """Whether the labels only count."""
    return all(label == str(position) for position, label in enumerate(labels, first))
