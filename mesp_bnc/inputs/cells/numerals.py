"""Numbers as people and programs spell them."""

import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

from mesp_bnc.support.errors import InputError
from mesp_bnc.support.notes import note

MISSING = frozenset(
    {"", "na", "n/a", "#n/a", "<na>", "nan", "-nan", "nat", "null", "none", "-", "--", "?", "."}
)

_FORTRAN = re.compile(r"(?<=[\d.])[dD](?=[+-]?\d+$)")
_SPACED = re.compile(r"[+-]?\d{1,3}([ '’\xa0\u202f\u2009]\d{3})+([.,]\d*)?")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}


def tidy(text: str) -> str:
    """One spelling for text that looks the same: macOS writes an accent apart from its letter."""
    return unicodedata.normalize("NFC", text)


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in MISSING


@dataclass(frozen=True)
class Numerals:
    """A convention: the decimal mark, and whether the other mark may group thousands."""

    mark: str = "."
    grouped: bool = False

    def parse(self, cell: str) -> float:
        """The cell's number, or NaN if it has none."""
        cell = cell.strip().replace("−", "-")
        if not cell or "_" in cell:  # float() would read the label 1_2 as 12
            return math.nan
        other = "," if self.mark == "." else "."
        if other in cell:
            if not (self.grouped and _GROUPED[self.mark].fullmatch(cell)):
                return math.nan
            cell = cell.replace(other, "")
        cell = cell.replace(",", ".")
        try:
            return float(cell)
        except ValueError:
            respelt = re.sub(r"[^\d.+-]", "", cell) if _SPACED.fullmatch(cell) else _FORTRAN.sub("e", cell)
            return math.nan if respelt == cell else PLAIN.parse(respelt)


PLAIN = Numerals()
_POINT = Numerals(".", grouped=True)
_COMMA = Numerals(",", grouped=True)


def is_number(cell: str) -> bool:
    """Whether any convention reads the cell."""
    return not (math.isnan(_POINT.parse(cell)) and math.isnan(_COMMA.parse(cell)))


def detect_numerals(cells: Iterable[str], semicolons: bool = False) -> Numerals:
    """The convention that a sample of cells shows. 1,234 and 1.234 show none by themselves."""
    points = commas = wholes = 0
    doubtful: dict[str, str] = {}
    for cell in cells:
        by_point, by_comma = _POINT.parse(cell), _COMMA.parse(cell)
        if math.isnan(by_point) or math.isnan(by_comma):
            points += not math.isnan(by_point)
            commas += not math.isnan(by_comma)
        elif by_point == by_comma:
            wholes += 1
        else:
            doubtful.setdefault("," if "," in cell else ".", cell.strip())
    if points or commas:
        numerals, grouping = (_COMMA, ".") if commas > points else (_POINT, ",")
        if example := doubtful.get(grouping):
            note(f"going by the other numbers, {example!r} is read as {numerals.parse(example):g}")
        return numerals
    if "," in doubtful:
        if not semicolons or "." in doubtful:
            raise InputError(
                f"the comma in {doubtful[',']!r} may mark decimals or thousands: "
                "save the numbers with a decimal point and no grouping"
            )
        note(f"the comma in numbers such as {doubtful[',']!r} is read as a decimal mark")
        return Numerals(",")
    if "." in doubtful and semicolons and wholes:
        note(f"the point in numbers such as {doubtful['.']!r} is read as a decimal mark")
    return PLAIN
