"""Reads a certificate as a stream. Nothing in it is trusted: each field is checked as it is taken."""

import base64
import codecs
import json
import sys
import zlib
from collections import deque
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from mesp_bnc.certificate.checker.arrays import Floats, Indices
from mesp_bnc.certificate.format import FORMAT, VERSION

# In characters. The header has no natural limit, since it holds the side constraints.
LONGEST_HEADER = 1 << 28


class RefusalError(Exception):
    """The certificate does not prove its claim; the message says why."""


class Record:
    """A JSON object. A list that is left out is empty."""

    def __init__(self, fields: Any, place: str) -> None:
        self.place = place
        if not isinstance(fields, dict):
            self.refuse("a JSON object is expected")
        self.fields: dict[str, Any] = fields

    def refuse(self, reason: str) -> NoReturn:
        raise RefusalError(f"{self.place}: {reason}")

    def has(self, name: str) -> bool:
        return self.fields.get(name) is not None

    def record(self, name: str) -> "Record":
        return Record(self.fields.get(name), f"{self.place}, {name}")

    def text(self, name: str) -> str:
        if not isinstance(value := self.fields.get(name), str):
            self.refuse(f"{name} must be text")
        return value

    def choice(self, name: str, among: Collection[str]) -> str:
        if (value := self.text(name)) not in among:
            self.refuse(f"{name} must be one of {', '.join(among)}")
        return value

    def whole(self, name: str, most: int) -> int:
        if type(value := self.fields.get(name)) is not int or not 0 <= value <= most:
            self.refuse(f"{name} must be a whole number from 0 to {most:,}")
        return value

    def number(self, name: str) -> float:
        value: Any = self.fields.get(name)
        if type(value) not in (int, float) or not abs(value) <= sys.float_info.max:
            self.refuse(f"{name} must be a finite number")
        return float(value)

    def indices(self, name: str, count: int, distinct: bool = True) -> Indices:
        value = self.fields.get(name, [])
        is_list = isinstance(value, list) and set(map(type, value)) <= {int}
        if not is_list or (value and not 0 <= min(value) <= max(value) < count):
            self.refuse(f"{name} must be a list of whole numbers from 0 to {count - 1:,}")
        if distinct and len(set(value)) < len(value):
            self.refuse(f"{name} holds a number twice")
        return np.array(value, dtype=np.intp)

    def lists(self, name: str, count: int, most: int) -> list[Indices]:
        value = self.fields.get(name)
        if not isinstance(value, list) or not 1 <= len(value) <= most:
            self.refuse(f"{name} must be a list of 1 to {most:,} lists")
        return [Record({name: each}, self.place).indices(name, count) for each in value]

    def permutations(self, name: str, count: int) -> tuple[Indices, Indices]:
        """Lists of signed positions from 1, as their signs and their positions from 0."""
        value = self.fields.get(name)
        if not isinstance(value, list) or len(value) > 2 * count:
            self.refuse(f"{name} must be a list of at most {2 * count:,} lists")
        for each in value:
            is_list = isinstance(each, list) and set(map(type, each)) == {int}
            if not is_list or sorted(map(abs, each)) != list(range(1, count + 1)):
                self.refuse(f"each of {name} must hold 1 to {count:,} once, with any signs")
        signed = np.array(value, dtype=np.intp).reshape(-1, count)
        return np.sign(signed), np.abs(signed) - 1

    def floats(self, name: str, count: int | None = None, width: int = 8) -> Floats:
        text = self.text(name)
        if count is not None and len(text) != _packed_length(width * count):
            self.refuse(f"{name} must hold {count:,} numbers")
        try:
            numbers = np.frombuffer(base64.b64decode(text, validate=True), dtype=f"<f{width}")
        except ValueError:
            self.refuse(f"{name} must be floating-point numbers in base64")
        if not np.isfinite(numbers).all():
            self.refuse(f"{name} holds a NaN or an infinity")
        return numbers.astype(float, copy=False)

    def reals(self, name: str, count: int) -> Floats:
        """Singles or doubles: the length tells which."""
        return self.floats(name, count, 4 if len(self.text(name)) == _packed_length(4 * count) else 8)


def _packed_length(size: int) -> int:
    return (size + 2) // 3 * 4


def read_header(path: Path) -> Record:
    for number, text in _lines(path, LONGEST_HEADER):
        if f'"{FORMAT}"' not in text or (header := _parsed(text, number)).fields.get("format") != FORMAT:
            break
        if not 1 <= (version := header.whole("version", 10**6)) <= VERSION:
            header.refuse(f"the format has version {version}, and this release reads 1 to {VERSION}")
        return header
    raise RefusalError("the file is not a mesp-bnc certificate")


def read_claim(path: Path, longest: int) -> Record:
    """The last line but one, once the checksum in the last has shown that the file is whole."""
    crc32 = 0
    ending: deque[tuple[int, str]] = deque(maxlen=2)
    for number, text in _lines(path, longest):
        if ending:
            crc32 = zlib.crc32(ending[-1][1].encode() + b"\n", crc32)
        ending.append((number, text))
    if len(ending) < 2 or not (text.startswith('{"crc32"') and text.endswith("}")):
        raise RefusalError("the file is cut off: it does not end with its checksum")
    if _parsed(text, number).whole("crc32", 2**32) != crc32:
        raise RefusalError("the file has been changed or damaged: its checksum does not match")
    return _parsed(ending[0][1], ending[0][0]).record("claim")


def read_steps(path: Path, longest: int) -> Iterator[Record]:
    """All but the first line and the last two."""
    lines, waiting = _lines(path, longest), deque[tuple[int, str]]()
    next(lines, None)
    for line in lines:
        waiting.append(line)
        if len(waiting) > 2:
            number, text = waiting.popleft()
            yield _parsed(text, number)


def _lines(path: Path, longest: int) -> Iterator[tuple[int, str]]:
    """Those that are not blank, whatever line ends or byte-order mark an editor has given them."""
    with path.open("rb") as raw:
        is_wide = raw.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
    with path.open(encoding="utf-16" if is_wide else "utf-8-sig", errors="replace") as file:
        number, limit = 0, LONGEST_HEADER
        while text := file.readline(limit + 1):
            number += 1
            if len(text) > limit:
                raise RefusalError(f"line {number:,} is longer than any that this problem can need")
            if text := text.strip():
                limit = longest
                yield number, text


def _no_constant(name: str) -> NoReturn:
    raise ValueError(f"it holds {name}")


_DECODER = json.JSONDecoder(parse_constant=_no_constant)


def _parsed(text: str, number: int) -> Record:
    try:
        return Record(_DECODER.decode(text), f"line {number:,}")
    except (ValueError, RecursionError) as error:
        raise RefusalError(f"line {number:,} is not valid JSON: {error}") from None
