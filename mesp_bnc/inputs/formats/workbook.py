"""Excel workbooks."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import closing
from itertools import chain, islice
from typing import IO, Any

from mesp_bnc.inputs.cells.lines import SAMPLED_CELLS, SAMPLED_LINES, Line, parse_lines
from mesp_bnc.inputs.cells.numerals import detect_numerals, is_number
from mesp_bnc.inputs.wanted import Wanted
from mesp_bnc.support.errors import InputError
from mesp_bnc.support.extras import require
from mesp_bnc.support.limits import SQUARE_KINDS, Form
from mesp_bnc.support.notes import listing, note


def recognises(head: bytes, members: Sequence[str]) -> bool:
    return "[Content_Types].xml" in members


def read(file: IO[bytes], wanted: Wanted) -> list[Line]:
    form, key = wanted.form, wanted.key
    openpyxl = require("openpyxl", "excel")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
        with (
            closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as values,
            closing(openpyxl.load_workbook(file, read_only=True)) as formulas,
        ):
            name = _sheet_name(values, form, key)
            rows = _rows(values[name], formulas[name])
            head = list(islice(rows, SAMPLED_LINES))
            texts = (cell for row in head for cell in row if isinstance(cell, str))
            numerals = detect_numerals(islice(texts, SAMPLED_CELLS))
            spelt = ([_spell(cell, numerals.mark) for cell in row] for row in chain(head, rows))
            lines = parse_lines(enumerate(spelt, 1), numerals, form)
    return _padded(lines)


def _sheet_name(book: Any, form: Form, key: str | None) -> str:
    """The sheet asked for, the one named after its use, or the only one with a table of numbers."""
    names: list[str] = [sheet.title for sheet in book.worksheets]
    if key is not None:
        if key not in names:
            raise InputError(f"there is no sheet {key!r}; the sheets are {listing(names)}")
        return key
    if len(names) == 1:
        return names[0]
    choices = [name for name in names if name.lower() in (SQUARE_KINDS if form == "square" else [form])]
    choices = choices or [name for name in names if _holds_numbers(book[name])]
    if len(choices) != 1:
        fix = f"name it {form!r}" if form in ("sites", "constraints") else "choose one with --key"
        raise InputError(f"any of the sheets {listing(choices or names)} may be meant: {fix}")
    note(f"of the sheets {listing(names)}, {choices[0]!r} is read")
    return choices[0]


def _holds_numbers(sheet: Any) -> bool:
    sheet.reset_dimensions()
    rows = islice(sheet.iter_rows(values_only=True), SAMPLED_LINES)
    return sum(any(is_number(str(cell)) for cell in row) for row in rows) > 1


def _rows(values: Any, formulas: Any) -> Iterator[list[Any]]:
    """A formula that was never computed stays text, so that it cannot pass for an empty cell."""
    values.reset_dimensions()  # some programs record a wrong size, which would cut the table short
    formulas.reset_dimensions()
    computed = enumerate(values.iter_rows())
    for number, row in enumerate(formulas.iter_rows()):
        if any(cell.data_type == "f" for cell in row):
            results = next(cells for at, cells in computed if at == number)
            row = tuple(
                cell if result.value is None and result.data_type != "str" else result
                for cell, result in zip(row, results, strict=True)
            )
        yield [cell.value for cell in row]


def _spell(cell: object, mark: str) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0").replace(".", mark)
    return "" if cell is None else str(cell)


def _padded(lines: list[Line]) -> list[Line]:
    """A sheet does not store the empty cells at the end of a row."""
    width = max((len(line.values) for line in lines), default=0)
    return [line.fitted(0, width) for line in lines]
