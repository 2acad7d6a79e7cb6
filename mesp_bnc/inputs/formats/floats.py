"""Many plain numbers at once.

SciPy's reader of Matrix Market rounds correctly, like float(), and is faster than NumPy's parser. But it
stops without a word at what it cannot read, so the text is checked first.
"""

import io
from functools import cache
from typing import Any

import numpy as np

from mesp_bnc.support.arrays import Floats

_SIGNS = b"0123456789.eE+-\n"
_NEWLINE, _MINUS, _PLUS, _E = b"\n-+e"


def parse_floats(text: bytes, count: int) -> Floats | None:
    """``count`` numbers, each followed by a line break. None if any is not plain."""
    if not count:
        return np.empty(0)
    if not _is_plain(text := text.lower() if b"E" in text else text):
        return None
    if b"+" in text:
        text = (b"\n" + text).replace(b"\n+", b"\n")[1:]
    try:
        with _threads().limit(limits=1):  # starting them would take longer than a piece does
            return _column(text, count)
    except (ValueError, OverflowError):
        return None


def _column(text: bytes, count: int) -> Floats:
    from scipy.io import mmread

    banner = b"%%%%MatrixMarket matrix array real general\n%d 1\n" % count
    return np.ravel(mmread(io.BytesIO(banner + text)))


@cache
def _threads() -> Any:
    from threadpoolctl import ThreadpoolController

    _column(b"0\n", 1)  # loads the library
    return ThreadpoolController().select(user_api="scipy")


def _is_plain(text: bytes) -> bool:
    """Whether nothing follows a number on its line. A line that starts with none is an error anyway."""
    skeleton = text.translate(None, b"0123456789")
    if skeleton.translate(None, _SIGNS) or b".." in skeleton:
        return False
    codes = np.frombuffer(text, np.uint8)
    if b"-" in skeleton or b"+" in skeleton:
        signs = np.flatnonzero((codes == _MINUS) | (codes == _PLUS))
        if np.any((codes[signs - 1] != _NEWLINE) & (codes[signs - 1] != _E)) or _NEWLINE in codes[signs + 1]:
            return False
    if b"e" in skeleton:
        unsigned = skeleton.translate(None, b"+-")
        return not (
            b"e." in unsigned or b"ee" in unsigned or _NEWLINE in codes[np.flatnonzero(codes == _E) + 1]
        )
    return True
