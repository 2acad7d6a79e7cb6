"""The cells of many like lines, found with operations on whole arrays of bytes."""

import re
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from mesp_bnc.inputs.cells.numerals import tidy
from mesp_bnc.inputs.formats.separators import SPACES
from mesp_bnc.support.arrays import Indices, Mask

_NEWLINE, _QUOTE, _SPACE = b'\n" '


@dataclass(frozen=True)
class Grid:
    codes: NDArray[np.uint8]  # the text, with a line break after each cell
    starts: Indices  # of each cell, by row and column
    lengths: Indices

    @classmethod
    def of(cls, piece: str, separator: str, width: int) -> Self | None:
        """None unless each line has so many cells, and quotes are only around whole cells."""
        codes = np.frombuffer(bytearray(_without_padding(piece, separator), "utf-8"), np.uint8)
        is_break = codes == _NEWLINE
        is_end = is_break | (codes == ord(separator))
        if '"' in piece:
            is_end &= ~np.logical_xor.accumulate(codes == _QUOTE)
            quotes = np.flatnonzero(codes == _QUOTE)
            if len(quotes) % 2 or not (is_end[quotes[::2] - 1].all() and is_end[quotes[1::2] + 1].all()):
                return None
            codes, is_break, is_end = (np.delete(each, quotes) for each in (codes, is_break, is_end))
        ends = np.flatnonzero(is_end)
        if len(ends) != width * np.count_nonzero(is_break) or not is_break[ends[width - 1 :: width]].all():
            return None
        codes[ends] = _NEWLINE
        starts = np.concatenate([[0], ends[:-1] + 1])
        return cls(codes, starts.reshape(-1, width), (ends - starts).reshape(-1, width))

    def holding(self, word: str) -> Mask:
        found: Mask = self.lengths == len(word.encode())
        for offset, code in enumerate(word.encode()):
            found[found] = self.codes[self.starts[found] + offset] == code
        return found

    def text(self, cells: Mask) -> bytes:
        """Those cells, a line each."""
        kept = self.codes if cells.all() else self.codes[np.repeat(cells.ravel(), self.lengths.ravel() + 1)]
        return kept.tobytes()

    def column(self, column: int) -> list[str]:
        sizes = self.lengths[:, column] + 1
        places = np.arange(sizes.sum()) + np.repeat(self.starts[:, column] - sizes.cumsum() + sizes, sizes)
        text = self.codes[places].tobytes().decode()
        cells = tidy(text).split("\n")[:-1]
        edges = self.codes[self.starts[:, column] + np.outer([0, 1], np.maximum(sizes - 2, 0))]
        is_padded = not text.isascii() or np.any((edges <= _SPACE) & (edges != _NEWLINE))
        return list(map(str.strip, cells)) if is_padded else cells


def _without_padding(piece: str, separator: str) -> str:
    if separator == SPACES and '"' not in piece:
        return re.sub(r" ?\n ?", "\n", re.sub(r"[ \t]{2,}|\t", " ", piece)).lstrip(" ")
    is_padded = f"{separator} " in piece[:2000] and '"' not in piece
    return piece.replace(f"{separator} ", separator) if is_padded else piece
