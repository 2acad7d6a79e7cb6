"""Text files: their encoding, their separator and their decimal mark."""

import codecs
import csv
import io
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice, pairwise
from typing import IO

from mesp_bnc.inputs.cells.lines import SAMPLED_CELLS, SAMPLED_LINES, Line, parse_line, parse_lines
from mesp_bnc.inputs.cells.numerals import Numerals, detect_numerals, is_number
from mesp_bnc.inputs.wanted import Wanted
from mesp_bnc.support.errors import InputError
from mesp_bnc.support.limits import Form
from mesp_bnc.support.notes import note

SEPARATORS = "\t;,|"
SPACES = " "

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = [
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1255",
    "cp1256",
    "cp932",
    "gb18030",
    "cp949",
    "big5",
]
_DECLARED = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)
_DECORATION = re.compile(
    r"\s*(```.*|[-:| ]*---[-:| ]*|[#%]|\x1a)\s*"
)  # fences and rules, an end-of-file mark
_COMMENT = re.compile(r"\s*[#%] ")
_BINARY = re.compile(r"[\x00-\x08\x0e-\x19]")


def recognises(head: bytes, members: Sequence[str]) -> bool:
    return True


def read(file: IO[bytes], wanted: Wanted) -> list[Line]:
    if wanted.key is not None:
        raise InputError("--key chooses an array or a sheet, and a text file has neither")
    form = wanted.form
    try:
        return _read(file, _unicode_encoding(file), form)
    except UnicodeError:
        encoding = _code_page(file)
    lines = _read(file, encoding, form)
    note(f"the file is not UTF-8, and is read as {encoding}; if labels look wrong, save it as UTF-8")
    return lines


def _unicode_encoding(file: IO[bytes]) -> str:
    head = file.read(400)
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8-sig"


def _code_page(file: IO[bytes]) -> str:
    from charset_normalizer import from_bytes

    file.seek(0)
    if b"\0" in file.read(4096):
        raise InputError("this is neither text nor a known kind of file, or it is cut short")
    file.seek(0)
    foreign = (word for line in file for word in re.split(rb"[\t\r\n;,]", line) if not word.isascii())
    sample = b" ".join(islice(foreign, 2000))
    # A few accents among Latin letters are too little to guess from: take the commonest code page.
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", sample):
        return "cp1252"
    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    if best is None:
        raise InputError("the encoding of the text is unknown: save it as UTF-8")
    return best.encoding


def _read(file: IO[bytes], encoding: str, form: Form) -> list[Line]:
    file.seek(0)
    text = io.TextIOWrapper(file, encoding)
    try:
        head = _head(text)
        if any(map(_BINARY.search, head)):
            raise InputError("this is neither text nor a known kind of file")
        if head and (declared := _DECLARED.fullmatch(head[0])):
            separator, head[0] = declared[1], ""
        else:
            separator = _separator(head)
        cells = chain.from_iterable(cells for _, cells in _split(head, separator))
        numerals = detect_numerals(islice(cells, SAMPLED_CELLS), semicolons=separator == ";")
        rest: Iterable[str] = text
        if form == "square" and separator == SPACES and _is_tall(head):
            rest = list(text)
            if (whole := _as_one_line([*head, *rest], numerals)) is not None:
                return [whole]
        return parse_lines(_split(chain(head, rest), separator), numerals, form)
    finally:
        text.detach()


def _head(text: Iterable[str]) -> list[str]:
    """The first lines; fewer if they are long."""
    head, length = [], 0
    for line in text:
        head.append(line)
        length += len(line)
        if len(head) >= SAMPLED_LINES or (length > 100 * SAMPLED_CELLS and len(head) > 2):
            break
    return head


def _is_tall(head: list[str]) -> bool:
    """Whether there are too many short lines for a square or a triangle."""
    counts = [len(line.split()) for line in head]
    return len(head) == SAMPLED_LINES and 2 * max(counts) < len(counts) - counts.count(0)


def _as_one_line(lines: list[str], numerals: Numerals) -> Line | None:
    """A wrapped matrix, which may run to millions of lines, too many to take one by one."""
    cells = " ".join(lines).split()
    n = math.isqrt(len(cells))
    if n * n != len(cells) or cells[:n] != cells[::n]:
        return None
    line = parse_line(1, cells, numerals)
    return None if line.words else line


def _separator(head: list[str]) -> str:
    """The separator that leaves the most digits in cells that are numbers.

    csv.Sniffer looks for regular counts, and so splits at decimal commas and trips over titles.
    """
    filled = [line[:2000] for line in head if re.search(r"\w", line) and not _COMMENT.match(line)]
    sample = filled[len(filled) // 2 :][:20]

    def cells(separator: str) -> list[list[str]]:
        return [line.replace('"', "").split(None if separator == SPACES else separator) for line in sample]

    def digits(separator: str) -> int:
        return sum(
            len(re.findall(r"\d", cell)) for row in cells(separator) for cell in row if is_number(cell)
        )

    def splits(separator: str) -> bool:
        return any(separator in re.sub(r'"[^"]*"', "", line) for line in sample)

    best = max(filter(splits, SEPARATORS), key=digits, default=SPACES)
    # Labels hold spaces too, so these separate only where they leave nothing but numbers.
    only_numbers = all(is_number(cell) for row in cells(SPACES) for cell in row[1:])
    is_better = digits(SPACES) > digits(best) and (best != "\t" or not digits(best))
    return SPACES if only_numbers and is_better else best


def _split(lines: Iterable[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    """Each row's line number and cells."""
    reader = csv.reader(_cleaned(lines, separator), delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if reader.line_num > number and any(_holds_rows(cell, separator) for cell in cells):
                raise csv.Error("a cell runs on over rows of numbers")
            yield number, cells
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {number} cannot be split; is a quote left open? ({error})") from None


def _holds_rows(cell: str, separator: str) -> bool:
    later = cell.partition("\n")[2]
    return separator in later and sum(map(is_number, later.replace("\n", separator).split(separator))) > 1


def _cleaned(lines: Iterable[str], separator: str) -> Iterator[str]:
    """Comments are blanked, but for one that may be the header that numpy.savetxt writes."""
    for number, (line, following) in enumerate(pairwise(chain(lines, [""])), 1):
        if "\0" in line:
            raise InputError(f"line {number} holds a NUL character: the file is damaged")
        if _DECORATION.fullmatch(line):
            line = ""
        elif comment := _COMMENT.match(line):
            rest = line[comment.end() :]
            is_row = separator != SPACES and any(map(is_number, rest.split(separator)[1:]))
            if not is_row:
                line = rest if number == 1 and ":" not in rest and not _COMMENT.match(following) else ""
        yield line.replace("\t", " ").strip() if separator == SPACES else line
