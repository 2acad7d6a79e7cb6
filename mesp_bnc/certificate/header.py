"""The problem that a certificate speaks of: the user's matrix, with the header's size and constraints."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from mesp_bnc.certificate.reader import Record, RefusalError
from mesp_bnc.problem.arrays import Indices
from mesp_bnc.problem.limits import MOST_DENSE
from mesp_bnc.problem.problem import Problem
from mesp_bnc.problem.rows import Rows

CHUNK_ENTRIES = 2_000_000


def stated_problem(header: Record, bare: Problem) -> Problem:
    """``bare`` holds the matrix, made from the user's own data."""
    if header.text("sha256") != bare.origin.digest:
        raise RefusalError("it was written for another matrix: the SHA-256 of the numbers differs")
    if header.whole("n", bare.n) != bare.n or header.number("unit") != bare.unit:
        header.refuse(f"the matrix has n = {bare.n:,} and the unit {bare.unit!r}")
    include = np.sort(header.indices("include", bare.n))
    exclude = np.union1d(header.indices("exclude", bare.n), bare.exclude)
    if np.isin(include, exclude).any():
        header.refuse("a candidate is both included and excluded")
    size = header.whole("s", min(bare.n, MOST_DENSE))
    if bare.n - len(include) - len(exclude) > MOST_DENSE:
        header.refuse(f"no search has more than {MOST_DENSE:,} free candidates")
    rows = _rows(header.record("rows"), bare.n) if header.has("rows") else None
    return replace(bare, size=size, include=include, exclude=exclude, rows=rows)


def stated_blocks(header: Record, problem: Problem) -> list[Indices]:
    """Blocks between which nothing is shared, so that a subset's score is the sum of theirs."""
    listed = header.fields.get("blocks")
    if not isinstance(listed, list) or not 1 <= len(listed) <= problem.n:
        header.refuse(f"blocks must be a list of 1 to {problem.n:,} lists")
    blocks = [np.sort(Record({"block": block}, header.place).indices("block", problem.n)) for block in listed]
    members = np.concatenate(blocks)
    if not np.array_equal(np.sort(members), np.union1d(problem.include, problem.free)):
        header.refuse("the blocks must hold each candidate that is not excluded, once")
    if len(blocks) > 1 and problem.rows is not None:
        header.refuse("side constraints tie the blocks together, so there can be only one")
    later = members
    for number, block in enumerate(blocks[:-1]):
        later = later[len(block) :]
        for band in np.array_split(block, 1 + len(block) * len(later) // CHUNK_ENTRIES):
            if problem.matrix.block(band, later).any():
                header.refuse(f"block {number} is correlated with another")
    return blocks


def _rows(record: Record, n: int) -> Rows:
    limits = record.floats("limits")
    row = record.indices("row", len(limits), distinct=False)
    column = record.indices("column", n, distinct=False)
    if not len(limits) or len(row) != len(column):
        record.refuse("there must be a limit, and as many columns as rows")
    entries = record.floats("coefficients", len(row))
    coefficients = sparse.csc_array((entries, (row, column)), shape=(len(limits), n))
    if not np.all(np.abs(coefficients.data) <= 1 + 1e-12):  # the rounding margins count on it
        record.refuse("no coefficient may be above 1 in size")
    return Rows(coefficients, limits)
