"""MATLAB files up to version 7.2."""

from collections.abc import Sequence
from typing import IO, Any

from mesp_bnc.inputs.formats.arrays import Arrays, checked
from mesp_bnc.inputs.wanted import Wanted


def recognises(head: bytes, members: Sequence[str]) -> bool:
    is_version_4 = head[:4] in (b"\0\0\0\0", b"\2\0\0\0", b"\0\0\3\xe8") and any(head[4:12])
    return is_version_4 or head[124:] in (b"\0\1IM", b"\1\0MI")


def read(file: IO[bytes], wanted: Wanted) -> Arrays:
    from scipy.io import loadmat, whosmat

    def load(name: str) -> Any:
        file.seek(0)
        return checked(loadmat(file, variable_names=[name])[name])

    other = ("cell", "struct", "object", "char", "function", "opaque", "unknown")
    return Arrays({name: shape for name, shape, dtype in whosmat(file) if dtype not in other}, load)
