"""Which style a print is in."""

from collections.abc import Callable, Sequence
from itertools import chain, islice

from mesp_bnc.inputs.cells.lines import SAMPLED_CELLS, Line, parse_lines
from mesp_bnc.inputs.cells.numerals import detect_numerals
from mesp_bnc.inputs.formats.printed import blocks, brackets, statistics
from mesp_bnc.support.limits import Form


def read_printed(head: Sequence[str], whole: Callable[[], Sequence[str]], form: Form) -> list[Line] | None:
    """``whole`` gives all the lines, and is called only if the first ones look like a print."""
    for style in (brackets, statistics, blocks) if form == "square" else (brackets,):
        if style.recognises(head) and (rows := style.rows(whole())):
            numerals = detect_numerals(islice(chain.from_iterable(rows), SAMPLED_CELLS), style is statistics)
            return parse_lines(enumerate(rows, 1), numerals, form)
    return None
