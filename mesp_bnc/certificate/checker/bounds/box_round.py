"""One round of the pair bound on a box. docs/certificate-format.md has the argument.

The centre and the messages are guesses. Only the last pass over each pair, and the sums, must be right.
"""

import math

import numpy as np

from mesp_bnc.certificate.checker.arrays import Floats, Indices, compiled
from mesp_bnc.certificate.checker.intervals import down, up

OUT_OF_ORDER = -1e3  # for a pair of places that no subset has, so any number is right
LEAST_PIVOT = 1e-6
ROOTS = 26  # log x <= 2^k (x^(2^-k) - 1), which needs no library's logarithm


@compiled
def ceilings_of(
    correlations: Floats,
    blur: float,
    gains: Floats,
    offset: float,
    places: Indices,
    messages: Floats,
    centre: Floats,
    starts: Indices,
    pushes: Floats,
) -> tuple[Floats, float]:
    """A bound on the subsets that use each column, and one on the box. Renews messages, centre and pushes."""
    size, longest = len(centre), 0
    weights, highest = _plane(centre, blur)
    worths = np.empty(len(places))
    for a in range(size):
        longest, pushes[a] = max(longest, starts[a + 1] - starts[a]), 0
    for k in range(len(places)):
        worths[k] = gains[places[k]]
        for b in range(size):
            worths[k] += messages[k, b]
    table, guesses = np.empty(longest * longest), np.empty((2, longest))
    for a in range(size):
        for b in range(a + 1, size):
            tight = _pair(correlations, weights[b, a], places, starts, a, b, messages, worths, table, guesses)
            centre[b, a] += (tight - centre[b, a]) / 4
            pushes[a] += abs(weights[b, a] * tight)
            pushes[b] += abs(weights[b, a] * tight)
    tops, highest = np.empty(size), up(highest + offset)
    for a in range(size):
        tops[a] = -np.inf
        for k in range(starts[a], starts[a + 1]):
            worths[k] = gains[places[k]]
            for b in range(size):
                worths[k] = up(worths[k] + messages[k, b])
            tops[a] = max(tops[a], worths[k])
        highest = up(highest + tops[a])
    for a in range(size):
        for k in range(starts[a], starts[a + 1]):  # the best column is left with the box's own bound
            worths[k] = highest if worths[k] == tops[a] else up(up(highest - tops[a]) + worths[k])
    return worths, highest


@compiled
def _plane(centre: Floats, blur: float) -> tuple[Floats, float]:
    """For W = T'T near the centre's inverse: 2 W below the diagonal, and at least tr W - log det W - s."""
    size = len(centre)
    factor, root, weights = np.zeros((size, size)), np.zeros((size, size)), np.zeros((size, size))
    row = 0
    while row < size:
        for j in range(row + 1):
            rest = centre[row, j]
            for k in range(j):
                rest -= factor[row, k] * factor[j, k]
            factor[row, j] = rest / factor[j, j] if j < row else math.sqrt(max(rest, 0.0))
        if factor[row, row] ** 2 > LEAST_PIVOT:
            row += 1
        else:
            for j in range(row):
                centre[row, j] *= 0.8
    volume, trace, magnitude = 1.0, 0.0, 0.0
    for i in range(size):
        root[i, i] = 1 / factor[i, i]
        for k in range(i):
            for j in range(k + 1):
                root[i, j] -= root[i, i] * factor[i, k] * root[k, j]
        volume = down(volume * down(root[i, i] * root[i, i]))
    for a in range(size):
        for b in range(a + 1):
            for k in range(a, size):
                weights[a, b] += 2 * root[k, a] * root[k, b]
            magnitude += abs(weights[a, b])
        trace = up(trace + weights[a, a] / 2)
    share = up(1 / volume)
    for _ in range(ROOTS):
        share = up(math.sqrt(share))
    margin = 2 * magnitude * (blur + size * size * 2.0**-52)
    return weights, up(up(up(up(share - 1) * 2.0**ROOTS + trace) - size) + margin)


@compiled
def _pair(
    correlations: Floats,
    weight: float,
    places: Indices,
    starts: Indices,
    a: int,
    b: int,
    messages: Floats,
    worths: Floats,
    table: Floats,
    guesses: Floats,
) -> float:
    """Messages whose sum is no less than weight · R at any two places. Returns R where the sum is highest."""
    ours, theirs = places[starts[a] : starts[a + 1]], places[starts[b] : starts[b + 1]]
    count, rests, sent = len(theirs), guesses[0], guesses[1]
    for j in range(count):
        rests[j], sent[j] = worths[starts[b] + j] - messages[starts[b] + j, a], -np.inf
    top, top_i, top_j = -np.inf, 0, 0
    for i in range(len(ours)):
        row, near, most = table[i * count : (i + 1) * count], correlations[ours[i]], -np.inf
        for j in range(count):
            row[j] = weight * near[np.uint64(theirs[j])] if ours[i] < theirs[j] else OUT_OF_ORDER
            most = max(most, row[j] + rests[j])
        rest = worths[starts[a] + i] - messages[starts[a] + i, b]
        if rest + most > top:
            top, top_i = rest + most, i
        for j in range(count):
            sent[j] = max(sent[j], row[j] + (rest - most) / 2)
    for j in range(count):
        messages[starts[b] + j, a], worths[starts[b] + j] = sent[j], rests[j] + sent[j]
        if table[top_i * count + j] + rests[j] > table[top_i * count + top_j] + rests[top_j]:
            top_j = j
    for i in range(len(ours)):
        row, most = table[i * count : (i + 1) * count], -np.inf
        for j in range(count):
            most = max(most, row[j] - sent[j])
        worths[starts[a] + i] += most - messages[starts[a] + i, b]
        messages[starts[a] + i, b] = up(most)
    return float(correlations[ours[top_i], theirs[top_j]])


@compiled
def most_spread(correlations: Floats, places: Indices, starts: Indices, pushes: Floats) -> int:
    """A pick with several places, whose halving promises most."""
    found, highest = 0, -1.0
    for a in range(len(pushes)):
        own = places[starts[a] : starts[a + 1]]
        ends, least = np.full(3, own[0]), 1.0
        for turn in range(2):
            for place in own:
                if correlations[ends[turn], place] <= least:
                    ends[turn + 1], least = place, correlations[ends[turn], place]
        promise = math.sqrt(pushes[a] + 1e-9) * (1e-6 * len(own) - math.log(max(least, 1e-30)))
        if len(own) > 1 and (highest < 0 or promise > highest):
            found, highest = a, promise
    return found
