"""Joins the clusters' lists of patterns, so that the picks add up to the size."""

import math

import numpy as np

from mesp_bnc.bounds.cluster.patterns import LARGEST_CLUSTER, Masks
from mesp_bnc.support.arrays import Floats, Indices, compiled


@compiled
def joined(
    masks: Masks, values: Floats, ends: Indices, floors: Floats, edges: Indices, size: int
) -> tuple[Floats, Indices, Floats]:
    """By a dynamic program over the clusters' counts: the bounds with each candidate out and in, the picks
    of the best patterns that add up to ``size``, and a rough x. An unlisted pattern counts as the floor.
    """
    count, order = len(floors), edges[-1]
    bests, favourites = np.full((count, size + 1), -np.inf), np.zeros((count, size + 1), np.int64)
    picks = np.zeros(len(masks), np.intp)
    for c in range(count):
        bests[c, : edges[c + 1] - edges[c] + 1] = floors[c]
        for p in range(ends[c], ends[c + 1]):
            for i in range(edges[c + 1] - edges[c]):
                picks[p] += masks[p] >> i & 1
            if picks[p] <= size and values[p] >= bests[c, picks[p]]:
                bests[c, picks[p]], favourites[c, picks[p]] = values[p], masks[p]
    before, after = np.full((count + 1, size + 1), -np.inf), np.full((count + 1, size + 1), -np.inf)
    before[0, 0] = after[count, 0] = 0.0
    for c in range(count):
        back = count - 1 - c
        for total in range(size + 1):
            for k in range(min(total, LARGEST_CLUSTER) + 1):
                before[c + 1, total] = max(before[c + 1, total], before[c, total - k] + bests[c, k])
                after[back, total] = max(after[back, total], after[back + 1, total - k] + bests[back, k])
    children, x, chosen = np.empty((2, order)), np.zeros(order), np.empty(order, np.intp)
    left, found = size, 0
    for c in range(count):
        first, members = edges[c], edges[c + 1] - edges[c]
        others, unlisted, own = np.full(members + 1, -np.inf), -np.inf, 0
        for k in range(min(members, size) + 1):
            for earlier in range(size - k + 1):
                others[k] = max(others[k], before[c, earlier] + after[c + 1, size - k - earlier])
            unlisted = max(unlisted, floors[c] + others[k])
            if k <= left and bests[c, k] + after[c + 1, left - k] > bests[c, own] + after[c + 1, left - own]:
                own = k
        left -= own
        children[:, first : first + members], weights = unlisted, 1e-300
        for p in range(ends[c], ends[c + 1]):
            total = values[p] + others[picks[p]]
            weight = math.exp(max((total - before[count, size]) / 0.02, -50.0))
            weights += weight
            for i in range(members):
                side = masks[p] >> i & 1
                children[side, first + i] = max(children[side, first + i], total)
                x[first + i] += side * weight
        for i in range(members):
            x[first + i] /= weights
            chosen[found] = first + i
            found += favourites[c, own] >> i & 1
    return children, chosen[:found], x
