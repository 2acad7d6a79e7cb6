"""A matrix whose columns are printed a few at a time, as by R, Stata, pandas, MATLAB and Julia."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal

from mesp_bnc.inputs.cells.numerals import is_missing, is_number
from mesp_bnc.support.errors import InputError

WIDEST = 40  # words on a line of a console

_SIGN = re.compile(
    r"^\s*(\[ ?,\d+\]|-{2,}\+-{3,}|Columns? \d+( (through|and) \d+)?:?\s*$|symmetric \S+\[\d+,\d+\])"
)
_JULIA = re.compile(r"\d+×\d+ \S.*:$")
_SCALE = re.compile(r"\s*(1\.0+e[+-]\d{2,3}) \*\s*")
_CHATTER = re.compile(
    r"\s*([>.] \D|>>|#* ?\(obs=|\[\d+ rows x|\S+ =\s*$|(symmetric )?\S+\[\d+,\d+\]\s*$"
    r"|[-+=\s]*$|\d+ x \d+ .*Matrix)"
)
_CUT = re.compile(r"\s\.\.\.\s|[…⋮]|reached .*max\.print")
_COUNTED = re.compile(r"\[\d+,\]")


@dataclass
class Block:
    heading: list[str]
    rows: list[list[str]] = field(default_factory=list)


def recognises(head: Sequence[str]) -> bool:
    lines = [line for line in map(_bare, head[:12]) if line.strip()]
    if any(len(line) > 50 * WIDEST for line in lines):
        return False
    if any(map(_JULIA.match, lines)):
        return True
    if any(_SIGN.match(line) or _SCALE.fullmatch(line) or _COUNTED.match(line.lstrip()) for line in lines):
        return True
    words = [line.split() for line in lines if not _CHATTER.match(line)]
    if len(words) < 2 or any(sign in line for line in lines if not _CHATTER.match(line) for sign in ",;\t"):
        return False
    # Without such signs, a heading must stand over the last words of a labelled row.
    first, second = (line for line in [line for line in lines if not _CHATTER.match(line)][:2])
    return first[0] == " " and len(words[0]) <= WIDEST and _is_number(words[1][-1]) and second[0] != "["


def rows(lines: Sequence[str]) -> list[list[str]] | None:
    """None if it is one plain block, which is a table like any other."""
    lines = [_bare(line) for line in lines]
    if any(map(_CUT.search, lines)):
        raise InputError("the matrix was printed with some entries left out: save it as CSV")
    if any(map(_JULIA.match, lines[:12])):
        return [line.split() for line in lines if not (_JULIA.match(line) or line.startswith("julia>"))]
    if any(_SCALE.fullmatch(line) or re.match(r"\s*Columns? \d", line) for line in lines[:12]):
        return _unlabelled(lines)
    is_signed = any(_SIGN.match(line) or _COUNTED.match(line.lstrip()) for line in lines[:12])
    blocks = list(_blocks([line for line in lines if not _CHATTER.match(line)]))
    joined = _joined(blocks) if len(blocks) > 1 or (blocks and is_signed) else None
    if not joined:
        return None
    names = [name for block in blocks for name in block.heading]
    if not all(map(_COUNTED.fullmatch, joined)):
        return [["", *joined], *([label, *cells] for label, cells in joined.items())]
    has_names = len(names) == len(joined) and not names[0].startswith("[")
    return [names] * has_names + list(joined.values())


def _bare(line: str) -> str:
    """Without the marks that knitr and pandas add."""
    return line.removeprefix("## ").removeprefix("#> ").rstrip().removesuffix("\\")


def _is_number(word: str) -> bool:
    return is_number(word.rstrip("*")) or is_missing(word)


def _blocks(lines: list[str]) -> Iterator[Block]:
    """A heading has nothing in the place of a label. Names that are numbers also label rows."""
    has_bars = any("|" in line for line in lines)
    labels = {line.split()[0] for line in lines}
    block = None
    for line, following in zip(lines, [*lines[1:], ""], strict=True):
        if has_bars:
            label, _, rest = (part.strip() for part in line.partition("|"))
            words = [label] * bool(label) + rest.split()
            is_heading = not _is_number(words[-1] if words else "") or not label
            if not rest or (not label and block is not None and all(map(_is_number, words))):
                continue  # a title; or the p-values and counts under a row
        else:
            words = line.split()
            is_indented = _indent(line) > _indent(following)
            is_heading = not _is_number(words[-1]) or (
                is_indented and labels.issuperset(words) and line[0] == " "
            )
            is_heading |= is_indented and _indent(following) == 0 and not _COUNTED.fullmatch(words[0])
        if is_heading:
            if block and block.rows:
                yield block
            block = Block(words)
        elif block is not None:
            block.rows.append(words)
    if block and block.rows:
        yield block


def _indent(line: str) -> int:
    return len(line) - len(line.lstrip())


def _joined(blocks: list[Block]) -> dict[str, list[str]] | None:
    """Each row's cells, by its label. None if the later blocks do not go on with the rows of the first."""
    joined: dict[str, list[str]] = {}
    done = 0
    for block in blocks:
        most = max(_numbers_at_end(row) for row in block.rows)
        # In "Site 1", the number is a part of the label, and the heading has two words for each column.
        width = (
            len(block.heading) // 2
            if len(block.heading) == 2 * (most - 1) > 0 and _is_paired(block)
            else most
        )
        for row in block.rows:
            count = _numbers_at_end(row) - (most - width)
            label = " ".join(row[: len(row) - count])
            if len(joined.setdefault(label, [])) != done:
                return None
            joined[label] += [cell.rstrip("*") for cell in row[len(row) - count :]]
        done += width
    return joined


def _is_paired(block: Block) -> bool:
    return not _is_number(block.heading[0]) and all(word.isdecimal() for word in block.heading[1::2])


def _numbers_at_end(row: list[str]) -> int:
    return next((count for count, word in enumerate(row[:0:-1]) if not _is_number(word)), len(row) - 1)


def _unlabelled(lines: list[str]) -> list[list[str]]:
    """MATLAB takes a common factor out of the entries, and prints it above them."""
    scale = next((Decimal(found[1]) for line in lines if (found := _SCALE.fullmatch(line))), Decimal(1))
    blocks: list[list[list[str]]] = [[]]
    for line in lines:
        if re.match(r"\s*Columns? \d", line):
            blocks.append([])
        elif not (_CHATTER.match(line) or _SCALE.fullmatch(line)):
            plain = r"-?\d+\.?\d*(e[+-]\d{1,3})?"
            blocks[-1].append(
                [str(Decimal(w) * scale) if re.fullmatch(plain, w) else w for w in line.split()]
            )
    if len({len(block) for block in blocks if block}) > 1:
        raise InputError("the blocks of columns have different numbers of rows: is the matrix cut short?")
    return [[cell for part in parts for cell in part] for parts in zip(*filter(None, blocks), strict=True)]
