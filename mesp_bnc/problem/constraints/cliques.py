"""Covering the edges of a conflict graph with cliques.

"At most one of this clique" is a tighter row than one for each pair, and far fewer are needed.
"""

import numpy as np
from numpy.typing import NDArray

from mesp_bnc.support.arrays import compiled

Offsets = NDArray[np.int64]
Vertices = NDArray[np.int32]


@compiled
def clique_cover(offsets: Offsets, neighbours: Vertices) -> tuple[Offsets, Vertices]:
    """Maximal cliques that hold every edge. The graph and the cliques are both compressed sparse rows."""
    n = len(offsets) - 1
    covered = np.zeros(len(neighbours), dtype=np.bool_)
    adjacent = np.zeros(n, dtype=np.int32)  # to how many members of the growing clique
    is_member = np.zeros(n, dtype=np.bool_)
    starts = [0]
    members = [np.int32(0) for _ in range(0)]
    for vertex in range(n):
        first, end = offsets[vertex], offsets[vertex + 1]
        for seed in range(first, end):
            if covered[seed]:
                continue
            members.append(np.int32(vertex))
            size = 0  # the members beside the vertex itself
            for take_covered in (False, True):  # new edges first, then whatever makes the clique maximal
                for edge in range(first, end):
                    other = neighbours[edge]
                    if covered[edge] == take_covered and adjacent[other] == size:
                        members.append(other)
                        is_member[other] = True
                        size += 1
                        for at in range(offsets[other], offsets[other + 1]):
                            adjacent[neighbours[at]] += 1
            is_member[vertex] = True
            for member in members[starts[-1] :]:
                for edge in range(offsets[member], offsets[member + 1]):
                    covered[edge] |= is_member[neighbours[edge]]
                    adjacent[neighbours[edge]] = 0
            for member in members[starts[-1] :]:
                is_member[member] = False
            starts.append(len(members))
    return np.array(starts, dtype=np.int64), np.array(members, dtype=np.int32)
