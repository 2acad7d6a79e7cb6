"""Lines of text as rows of cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import chain, pairwise

from mesp_bnc.inputs.cells.numerals import is_number, shape_of
from mesp_bnc.support.errors import InputError

SEPARATORS = "\t;,|"
SPACES = " "

# Fences and rules, and an end-of-file mark.
_DECORATION = re.compile(r"\s*+(```.*|(?=.*---)[-:| ]*+|[#%]|\x1a)\s*")
_COMMENT = re.compile(r"\s*[#%] ")
_TIME = re.compile(r"\b(year|yr|yyyy\w*|date|time|timestamp)\b", re.I)


def find_separator(head: list[str]) -> str:
    """The separator that leaves the most digits in cells that are numbers.

    csv.Sniffer looks for regular counts, and so splits at decimal commas and trips over titles.
    """
    filled = [line[:2000] for line in head if re.search(r"\w", line) and not _COMMENT.match(line)]
    sample = [shape_of(line) for line in filled[len(filled) // 2 :][:20]]

    def cells(separator: str) -> list[list[str]]:
        return [line.replace('"', "").split(None if separator == SPACES else separator) for line in sample]

    @cache
    def digits(separator: str) -> int:
        counts = Counter(chain.from_iterable(cells(separator)))
        return sum(count * sum(map(str.isdecimal, cell)) for cell, count in counts.items() if is_number(cell))

    def splits(separator: str) -> bool:
        return any(separator in re.sub(r'"[^"]*"', "", line) for line in sample)

    best = max(filter(splits, SEPARATORS), key=digits, default=SPACES)
    # Labels hold spaces too, so these separate only where they leave nothing but numbers.
    only_numbers = all(is_number(cell) for row in cells(SPACES) for cell in row[1:])
    is_better = digits(SPACES) > digits(best) and (best != "\t" or not digits(best))
    return SPACES if only_numbers and is_better else best


def split(lines: Iterable[str], separator: str, above: int = 0) -> Iterator[tuple[int, list[str]]]:
    """Each row's line number and cells. ``above`` counts the lines that came before."""
    reader = csv.reader(_cleaned(lines, separator, above), delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if reader.line_num > number and any(_holds_rows(cell, separator) for cell in cells):
                raise csv.Error("a cell runs on over rows of numbers")
            yield above + number, cells
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {above + number} cannot be split; is a quote left open? ({error})") from None


def _holds_rows(cell: str, separator: str) -> bool:
    later = cell.partition("\n")[2]
    return separator in later and sum(map(is_number, later.replace("\n", separator).split(separator))) > 1


def _with_header_uncommented(lines: Iterator[str], separator: str) -> Iterator[str]:
    """Archives end their opening comments with the names of the columns, of which one is the time."""
    opening, row = [], ""
    for line in lines:
        if line.strip() and not _DECORATION.fullmatch(line) and not _COMMENT.match(line):
            row = line
            break
        opening.append(line)
    last = max((i for i, line in enumerate(opening) if re.search(r"\w", line)), default=None)
    if last is not None and ":" not in (rest := opening[last].lstrip("#% ")):
        names, cells = (text.split(None if separator == SPACES else separator) for text in (rest, row))
        is_timed = len(names) == len(cells) > 2 and any(map(_TIME.search, names[:2]))
        if is_timed and not any(map(is_number, names)) and any(map(is_number, cells)):
            opening[last] = rest
    return chain(opening, [row] if row else [], lines)


def _cleaned(lines: Iterable[str], separator: str, above: int) -> Iterator[str]:
    """Comments are blanked, but for one that may be the header that numpy.savetxt writes."""
    lines = lines if above else _with_header_uncommented(iter(lines), separator)
    for number, (line, following) in enumerate(pairwise(chain(lines, [""])), above + 1):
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
