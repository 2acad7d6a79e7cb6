"""What follows at a node without any bound: from the rows, and from interchangeable candidates."""

import numpy as np

from mesp_bnc.bounds.node import IN, OUT, Node
from mesp_bnc.problem.problem import Problem
from mesp_bnc.problem.tolerances import rounding
from mesp_bnc.support.arrays import Indices, Mask

MOST_COLUMNS = 256


def ruled_out_by_rows(node: Node) -> Mask:
    """Which children, OUT and IN by row, break some row however they are filled up."""
    rows, size = node.limits.coefficients, node.size
    ranked = np.sort(rows, axis=1)
    spare = (node.limits.room - ranked[:, :size].sum(axis=1) + size * rounding(size))[:, None]
    impossible = np.empty((2, len(node.free)), dtype=bool)
    impossible[OUT] = (np.maximum(ranked[:, size, None] - rows, 0) > spare).any(axis=0)
    impossible[IN] = (np.maximum(rows - ranked[:, size - 1, None], 0) > spare).any(axis=0)
    return impossible


def twins_of(problem: Problem, candidate: int, suspects: Indices, members: Indices) -> Indices:
    """The suspects that can always give their place to ``candidate``, among subsets of ``members``.

    Their entries must match exactly, and the candidate must use no more of any row.
    """
    matrix = problem.matrix
    twins: Indices = suspects[matrix.diagonal[suspects] == matrix.diagonal[candidate]]
    start = 0
    while len(twins) and start < len(members):  # a few columns rule most suspects out
        columns = members[start : start + min(8 + start, MOST_COLUMNS)]
        entries = matrix.block(np.append(candidate, twins), columns)
        alike = (entries[1:] == entries[0]) | (columns == candidate) | (columns == twins[:, None])
        twins, start = twins[alike.all(axis=1)], start + len(columns)
    if problem.rows is not None and len(twins):
        uses = problem.rows.block(np.arange(len(problem.rows)), np.append(candidate, twins))
        twins = twins[(uses[:, 1:] >= uses[:, :1]).all(axis=0)]
    return twins
