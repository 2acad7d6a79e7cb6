"""Nested brackets, as NumPy, PyTorch, Python and JSON write a matrix."""

import re
from collections.abc import Sequence

from mesp_bnc.support.errors import InputError

_START = re.compile(
    r"\s*(?:(?:>>>|In ?\[\d*\]:).*\s+)*(?:Out ?\[\d+\]:\s*)?(?:\w+ ?= ?)?(?:[\w.]+\()?\[\s*\["
)


def recognises(head: Sequence[str]) -> bool:
    return _START.match("".join(head[:20])[:2000]) is not None


def rows(lines: Sequence[str]) -> list[list[str]]:
    text = "".join(lines)
    start = _START.match(text)
    text = text[start.end() - 1 if start else 0 :]
    if "..." in text:
        raise InputError("the matrix was printed with ... in place of some entries: save it with numpy.save")
    end = re.search(r"\]\s*,?\s*\]", text)
    if end is None:
        raise InputError("the brackets around the matrix are not closed: is it cut short?")
    if "[" in text[end.end() :]:
        raise InputError("more than one matrix is printed here: keep one")
    inner = re.sub(r"np\.\w+\(|[)'\"]", "", text[: end.start() + 1])
    found = [re.findall(r"[^\s,]+", row) for row in re.findall(r"\[([^][]*)\]", inner)]
    if len(found) != inner.count("["):
        raise InputError("the brackets are nested too deeply for a matrix")
    return found
