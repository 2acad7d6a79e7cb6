"""Names in a list that a user has typed."""

import csv
from collections.abc import Collection

from mesp_bnc.inputs.cells.numerals import tidy
from mesp_bnc.support.notes import quoted


def split_names(text: str, known: Collection[str]) -> list[str]:
    """Split at commas, but not inside quotes or inside a known name."""
    text = tidy(text)
    if text and text in known:
        return [text]
    pieces = text.split(",")
    if '"' in text and not all(piece.strip() in known for piece in pieces):
        pieces = next(csv.reader([" ".join(text.splitlines())], skipinitialspace=True))
    longest = 1 + max((name.count(",") for name in known), default=0)
    items, start = [], 0
    while start < len(pieces):
        spans = range(1, longest + 1)
        span = next((k for k in spans if ",".join(pieces[start : start + k]).strip() in known), 1)
        items.append(",".join(pieces[start : start + span]).strip())
        start += span
    return [item for item in items if item]


def close_match(text: str, known: Collection[str]) -> str:
    """The end of a message about a misspelt name; empty if nothing is close."""
    from difflib import get_close_matches

    folded = {name.casefold(): name for name in known}
    return "".join(
        f"; did you mean {quoted(folded[key])}?" for key in get_close_matches(text.casefold(), folded, 1)
    )
