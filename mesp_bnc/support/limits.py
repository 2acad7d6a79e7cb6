"""How large an input may be. Each limit is checked before the memory is asked for."""

from typing import Literal

from mesp_bnc.support.errors import InputError

MOST_DENSE = 20_000  # candidates of a matrix that is held whole: 3.2 GB a copy
MOST_IMPLICIT = 200_000  # candidates from samples or points
MOST_CELLS = MOST_DENSE**2  # of any one array
MOST_R = 2**30  # bytes of an R file, unpacked: its parser holds it whole
MOST_GEOJSON = 2**28  # likewise, at ten times the memory
MOST_WORKBOOK = 2**30  # bytes of XML
MOST_LINE = 2**27  # characters
MOST_TERMS = 500  # of a design's model
MOST_COPIES = 2_000_000  # a design's rows, times their replicates
MOST_CLOSE_PAIRS = 20_000_000  # pairs of sites within the minimum distance

SQUARE_KINDS = ("covariance", "information")

# How a table is laid out. Candidates are the columns of samples, and the rows of points and of sites.
Form = Literal["square", "samples", "points", "design", "sites", "constraints"]


def check_shape(rows: int, columns: int, form: Form) -> None:
    """Refuse a table of this form that is too large."""
    if form == "square" and min(rows, columns) > MOST_DENSE:
        raise InputError(
            f"a matrix may have {MOST_DENSE:,} candidates, and this has {columns:,}; "
            f"--from samples and --from points take {MOST_IMPLICIT:,}"
        )
    candidates = columns if form == "samples" else rows if form in ("points", "design") else 0
    if candidates > MOST_IMPLICIT:
        raise InputError(f"--from {form} takes {MOST_IMPLICIT:,} candidates, and this has {candidates:,}")
    if rows * columns > MOST_CELLS:
        raise InputError(f"a table may have {MOST_CELLS:,} cells, and this has {rows:,} x {columns:,}")
