"""Matrix Market files."""

from collections.abc import Sequence
from typing import IO

from mesp_bnc.inputs.formats.arrays import Arrays
from mesp_bnc.inputs.wanted import Wanted


def recognises(head: bytes, members: Sequence[str]) -> bool:
    return head.lower().startswith(b"%%matrixmarket")


def read(file: IO[bytes], wanted: Wanted) -> Arrays:
    from io import BytesIO

    from scipy.io import mmread

    size = next(line for line in file if line.strip() and not line.startswith(b"%"))
    file.seek(0)
    # SciPy's reader seeks in its stream when it is collected, so it gets one that is never closed.
    return Arrays({"matrix": tuple(map(int, size.split()[:2]))}, lambda _: mmread(BytesIO(file.read())))
