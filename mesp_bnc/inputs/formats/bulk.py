"""Long texts, at the speed of NumPy's parser.

A piece whose lines are all like those before it is parsed at once. Any other piece is parsed line by line,
which is what defines the result.
"""

import io
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Self

import numpy as np

from mesp_bnc.inputs.cells.lines import SAMPLED_LINES, Block, Line, check_size, parse_lines
from mesp_bnc.inputs.cells.numerals import Numerals, missing_among, tidy
from mesp_bnc.inputs.formats.separators import SPACES, split
from mesp_bnc.support.limits import Form

WIDEST_TALL = 16  # columns of a long or a wrapped matrix; the layout of a square one needs each of its lines

_SWAPPED = str.maketrans(",.", ".,")


@dataclass(frozen=True)
class Pattern:
    """What the lines of a text are like."""

    separator: str
    numerals: Numerals
    width: int
    worded: frozenset[int]  # the columns that hold words
    blanks: frozenset[str]  # the ways in which a gap is written

    @classmethod
    def of(cls, lines: list[Line], separator: str, numerals: Numerals) -> Self:
        last = lines[len(lines) // 2 :][-50:]
        blanks = {"", "NA"}.union(
            *(missing_among(x.cells) for x in last if x.numbers + len(x.words) < len(x.values))
        )
        worded = frozenset().union(*(line.words for line in last))
        return cls(separator, numerals, len(last[-1].values), worded, frozenset(blanks - {"nan", "NaN"}))

    def block(self, piece: str, first: int) -> Block | None:
        """None if the piece does not follow the pattern."""
        is_odd = any(sign in piece for sign in "\0#%") and any(
            s in "\n" + piece for s in ("\0", "\n#", "\n%")
        )
        is_odd |= '"' in piece and self.separator != SPACES and ' "' in piece
        if is_odd or (self.separator == SPACES and not piece.isascii()):
            return None
        plain = piece.translate(_SWAPPED) if self.numerals.mark == "," else piece
        records = self._records(plain)
        if records is None:
            records = self._records(plain := self._with_nan(plain))
        if records is None or len(records) != piece.count("\n"):
            return None
        values, texts = np.empty((len(records), self.width)), {}
        for start, count in self._runs():
            if start in self.worded:
                texts[start] = (
                    _tidied(records[str(start)].tolist()) if plain is piece else self.spell(piece, start)
                )
                values[:, start] = self.numerals.parse_all(texts[start])
            else:
                values[:, start : start + count] = records[str(start)]
        if (
            np.isnan(values[:, -1]).any()
            and np.isnan(values).all(axis=1).any()
            and not any(map(all, texts.values()))
        ):
            return None  # an empty line is no row
        return Block(first, values, texts, lambda j: texts[j] if j in texts else self.spell(piece, j))

    def spell(self, piece: str, column: int) -> list[str]:
        return _tidied(self._parse(piece, np.dtype(object), column).tolist())

    def _runs(self) -> Iterator[tuple[int, int]]:
        """Each column of words, and each run of columns of numbers: its start and its length."""
        start = 0
        for end in [*sorted(j for j in self.worded if j < self.width), self.width]:
            yield from [(start, end - start)] * (end > start) + [(end, 1)] * (end < self.width)
            start = end + 1

    def _records(self, piece: str) -> np.ndarray | None:
        fields = [(str(j), object) if j in self.worded else (str(j), float, (k,)) for j, k in self._runs()]
        try:
            return self._parse(piece, np.dtype(fields))
        except ValueError:
            return None

    def _parse(self, piece: str, dtype: np.dtype, column: int | None = None) -> np.ndarray:
        delimiter = None if self.separator == SPACES else self.separator
        lines = piece.split("\n")[:-1]
        return np.loadtxt(lines, dtype, None, delimiter, usecols=column, ndmin=1, quotechar='"')

    def _with_nan(self, piece: str) -> str:
        sign = self.separator
        piece = f"{sign}{piece}".replace("\n", f"{sign}\n{sign}")
        for blank in self.blanks - ({""} if sign == SPACES else set()):
            for _ in range(2):  # neighbouring gaps share a separator
                piece = piece.replace(f"{sign}{blank}{sign}", f"{sign}nan{sign}")
        return piece.replace(f"{sign}\n{sign}", "\n")[1:]


def _tidied(cells: list[str]) -> list[str]:
    joined = "\0".join(cells)
    is_tidy = joined.isascii() and not any(sign in joined for sign in " \t")
    return cells if is_tidy else [cell.strip() for cell in tidy(joined).split("\0")]


def parse_pieces(pieces: Iterator[str], separator: str, numerals: Numerals, form: Form) -> list[Line]:
    """Lines, of which those in the middle of a long text are followed by blocks."""
    lines: list[Line] = []
    pattern, above, rows, has_margin = None, 0, 0, True
    last_folded = None
    for piece in pieces:
        if piece.count('"') % 2:  # a cell may run on into the next piece
            rest = chain.from_iterable(map(io.StringIO, chain([piece], pieces)))
            return lines + parse_lines(split(rest, separator, above), numerals, form)
        block = pattern.block(piece, above + 1) if pattern and not piece.isspace() else None
        if block is None:
            new = (
                []
                if piece.isspace()
                else parse_lines(split(io.StringIO(piece), separator, above), numerals, form)
            )
            has_margin = has_margin and not any(line.joined.partition("\0")[0].strip() for line in new)
            if new and not has_margin and separator not in (numerals.mark, '"', "."):
                pattern = Pattern.of(new, separator, numerals)
        elif len(lines) < SAMPLED_LINES or (form == "square" and block.values.shape[1] > WIDEST_TALL):
            new = _unfolded(block, piece, separator)
        else:
            head = _unfolded(block._replace(values=block.values[:1]), piece, separator)
            new = [head[0]._replace(following=_without_first(block))] if len(block.values) > 1 else head
        lines += new
        above += piece.count("\n")
        rows += len(new) if block is None else len(block.values)
        check_size(rows, 0, form)
        if block is not None and new[-1].following:
            last_folded = len(lines) - 1, block, piece
    if last_folded:  # totals and notes are looked for among lines
        at, block, piece = last_folded
        lines[at : at + 1] = _unfolded(block, piece, separator)
    return lines


def _unfolded(block: Block, piece: str, separator: str) -> list[Line]:
    lines = []
    texts = io.StringIO(piece)
    is_plain = separator != SPACES and '"' not in piece
    for row, (values, text) in enumerate(zip(block.values, texts, strict=False)):
        joined = (
            text[:-1].replace(separator, "\0")
            if is_plain
            else "\0".join(next(split([text], separator, 1))[1])
        )
        words = [
            j for j, cells in block.texts.items() if np.isnan(values[j]) and not missing_among([cells[row]])
        ]
        lines.append(Line(block.first + row, tidy(joined), values, tuple(words)))
    return lines


def _without_first(block: Block) -> Block:
    texts = {j: cells[1:] for j, cells in block.texts.items()}
    return Block(block.first + 1, block.values[1:], texts, lambda j: block.spell(j)[1:])
