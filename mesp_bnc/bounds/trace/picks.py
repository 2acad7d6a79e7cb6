"""The compiled loops of the trace's depth-first search.

After the picks F, let Σ be the Schur complement, B = C_F^-1 C[F,:] and G = I + B'B. More picks A add
tr(Σ_A^-1 G_A) to the trace. Give each candidate that is left

    u_j = 1 / Σ_jj,    b_j = (G_jj - 1) / Σ_jj,    n_j = Σ_{i≠j} max(Σ_ij G_ij, 0) / (Σ_ii Σ_jj).

Then A adds at least the sum of its costs u_j + b_j² / (b_j + n_j). For tr Σ_A^-1 >= Σ u_j, and with H = B'B
and D = Diag(b / (b + n) / diag Σ), tr(Σ_A^-1 H_A) >= 2 tr(DH)_A - tr(DΣDH)_A. The cheapest is picked first.
All of this is done on the correlations, where a diagonal of weights stands in for I.

One search serves several counts of picks at once, each with its own bar: their trees are much alike.
"""

from typing import NamedTuple

import numpy as np

from mesp_bnc.linalg.lanes import larger, load, spread, store
from mesp_bnc.problem.tolerances import SINGULAR_SHARE
from mesp_bnc.support.arrays import Floats, Indices, compiled

LANES = 4
PAUSED, DONE = -1, -2
_WEIGHT, _TOLL, _USES = range(3)


class Stack(NamedTuple):
    """A level for each depth, with its candidates by rising cost. The last level is one not yet ranked."""

    entries: Floats  # Σ and G, a row of each in turn, with the level's count as the length of a row
    names: Indices
    costs: Floats
    counts: Indices
    upcoming: Indices  # the place of the next pick; in the last level, the depth
    bars: Floats  # by the count of picks; 0 for one that is not sought
    totals: Floats  # the trace with the tolls so far, and then the use of each row
    traits: Floats  # by name: the weight, the toll, and the use of each row
    room: Floats
    spare: Floats  # three rows
    coupling: float  # 1, or 0 to leave B out


@compiled
def condition(stack: Stack, schur: Floats, gram: Floats) -> None:
    """Pick the first rows, which are no candidates, and rank the rest as the first level."""
    order, count = len(schur), len(stack.traits)
    pinned, slopes, pulls = order - count, stack.spare[0], stack.spare[1]
    for p in range(pinned):
        stack.totals[0, 0] += gram[p, p] / schur[p, p] if schur[p, p] > SINGULAR_SHARE else np.inf
        if stack.totals[0, 0] >= stack.bars.max():
            return
        for i in range(p + 1, order):
            slopes[i] = schur[i, p] / schur[p, p]
            pulls[i] = stack.coupling * (gram[i, p] - gram[p, p] * slopes[i] / 2)
            entry, slope, pull = schur[i, p], slopes[i], pulls[i]
            for j in range(np.uint64(p + 1), np.uint64(i + 1)):  # unsigned, so that it is vectorised
                schur[i, j] -= entry * slopes[j]
                gram[i, j] -= slope * pulls[j] + pull * slopes[j]
    stack.counts[-1] = count
    for i in range(count):
        stack.names[-1, i] = i
        for j in range(count):
            row, column = pinned + max(i, j), pinned + min(i, j)
            stack.entries[-1, 2 * i * count + j] = schur[row, column]
            stack.entries[-1, (2 * i + 1) * count + j] = gram[row, column]
    _rank(stack, 0)


@compiled
def search(stack: Stack, budget: float) -> tuple[int, float]:
    """Go on until the end, the end of the budget, or a choice under its bar. For that, returns its count.

    Its picks stand just before ``upcoming`` at each level.
    """
    depth, size, spent, event = stack.upcoming[-1], len(stack.counts) - 1, 0.0, PAUSED
    while depth >= 0 and spent <= budget and event == PAUSED:
        place = stack.upcoming[depth]
        if _slack(stack, depth, place) <= 0:
            depth -= 1
            continue
        stack.upcoming[depth] += 1
        if depth == size - 1:
            stack.totals[size, 0], event = stack.totals[depth, 0] + stack.costs[depth, place], size
        else:
            spent += _pick(stack, depth, place)
            depth += 1
            _rank(stack, depth)
            event = depth if stack.totals[depth, 0] < stack.bars[depth] else PAUSED
    stack.upcoming[-1] = depth
    return event if depth >= 0 else DONE, spent


@compiled
def forecast(stack: Stack, draws: Floats, most: float) -> tuple[float, float]:
    """Knuth's estimate of a search's work, from a dive for each row of ``draws``; and the work of those.

    It ends early once the estimate is above ``most``.
    """
    size, estimate, spent = len(stack.counts) - 1, 0.0, 0.0
    chances = stack.spare[2]
    for dive in range(len(draws)):
        weight = 1 / len(draws)
        for depth in range(size - 1):
            count, children, total, share = stack.counts[depth], 0, 0.0, 1.0
            slack = _slack(stack, depth, children)
            while slack > 0:
                chances[children] = slack * slack * share**0.5
                total += chances[children]
                children += 1
                share *= max(count - children - size + depth + 1, 1) / max(count - children, 1)  # of subsets
                slack = _slack(stack, depth, children)
            if not total > 0:
                break
            place, left = 0, draws[dive, depth] * total
            while place < children - 1 and left > chances[place]:
                place, left = place + 1, left - chances[place]
            weight *= total / chances[place]
            work = _pick(stack, depth, place)
            estimate, spent = estimate + weight * work, spent + work
            if estimate > most:
                return estimate, spent
            _rank(stack, depth + 1)
    return estimate, spent


@compiled
def _slack(stack: Stack, depth: int, place: int) -> float:
    """How far under its bar a choice may be that picks this one, and none of those before it."""
    slack, total = 0.0, stack.totals[depth, 0]
    for i in range(min(len(stack.bars) - 1 - depth, stack.counts[depth] - place)):
        total += stack.costs[depth, place + i]
        slack = max(slack, stack.bars[depth + 1 + i] - total)
    return slack


@compiled
def _pick(stack: Stack, depth: int, place: int) -> float:
    """Fill the last level with those after ``place``, given that pick. Returns a step's work."""
    entries, spare, length = stack.entries, stack.spare, stack.counts[depth]
    count, name = length - place - 1, stack.names[depth, place]
    level, child = entries[depth], entries[-1]
    own, pulls = 2 * place * length + place, spare.shape[1]
    pivot, weight = level[own], level[own + length]
    stack.totals[depth + 1, 0] = stack.totals[depth, 0] + weight / pivot + stack.traits[name, _TOLL]
    for r in range(len(stack.room)):
        stack.totals[depth + 1, 1 + r] = stack.totals[depth, 1 + r] + stack.traits[name, _USES + r]
    for j in range(0, count, LANES):
        slopes = load(level, own + 1 + j) / spread(pivot)
        store(spare, j, slopes)
        pull = load(level, own + length + 1 + j) - spread(weight / 2) * slopes
        store(spare, pulls + j, spread(stack.coupling) * pull)
    stack.counts[-1] = count
    is_last = depth + 3 == len(entries)  # the last pick needs only the diagonals
    for i in range(count):
        stack.names[-1, i] = stack.names[depth, place + 1 + i]
        entry, slope, pull = spread(level[own + 1 + i]), spread(spare[0, i]), spread(spare[1, i])
        source, row = own + 2 * (i + 1) * length + 1, 2 * i * count
        first, end = (i, i + 1) if is_last else (0, count)
        # A store may run past its row, but only into what is written later.
        for j in range(first, end, LANES):
            store(child, row + j, load(level, source + j) - entry * load(spare, j))
        for j in range(first, end, LANES):
            moved = slope * load(spare, pulls + j) + pull * load(spare, j)
            store(child, row + count + j, load(level, source + length + j) - moved)
    work: float = 0.2 + count * (len(stack.room) + 12 + (0 if is_last else count)) / 750
    return work


@compiled
def _rank(stack: Stack, depth: int) -> None:
    """Move the last level to this depth, by rising cost, without those that no choice under a bar holds."""
    wanted, length, costs = len(stack.counts) - 1 - depth, stack.counts[-1], stack.spare[2]
    total, places, count, slack = stack.totals[depth, 0], stack.names[depth], 0, 0.0
    for k in range(depth + 1, len(stack.bars)):
        slack = max(slack, stack.bars[k] - total)
    _price(stack, depth)
    for j in range(length):
        if costs[j] < slack:
            place, cost = 0, costs[j]
            for i in range(np.uint64(length)):
                place += (costs[i] < cost) | ((costs[i] == cost) & (i < np.uint64(j)))
            places[place], stack.costs[depth, place], count = j, cost, count + 1
    dearest = 0.0  # that the last pick of a choice could be
    for i in range(min(wanted, count)):
        if total + stack.costs[depth, i] < stack.bars[depth + 1 + i]:
            dearest = max(dearest, stack.bars[depth + 1 + i] - total)
        total += stack.costs[depth, i]
    while count and stack.costs[depth, count - 1] > dearest:
        count -= 1
    stack.counts[depth], stack.upcoming[depth] = count, 0
    source, target = stack.entries[-1], stack.entries[depth]
    for i in range(count if wanted > 1 else 0):
        old, new = 2 * places[i] * length, 2 * i * count
        for j in range(count):
            target[np.uint64(new + j)] = source[np.uint64(old + places[j])]
            target[np.uint64(new + count + j)] = source[np.uint64(old + length + places[j])]
    for i in range(count):
        places[i] = stack.names[-1, places[i]]


@compiled
def _price(stack: Stack, depth: int) -> None:
    """The last level's costs, into the last spare row; infinite for one that cannot be picked."""
    entries, spare, count = stack.entries[-1], stack.spare, stack.counts[-1]
    has_company = depth + 2 < len(stack.counts)
    for i in range(count):
        variance = entries[2 * i * count + i]
        spare[0, i] = 1 / variance if variance > SINGULAR_SHARE else 0.0
    for j in range(0, count, LANES):
        total = zero = spread(0.0)
        for i in range(count if has_company else 0):
            products = load(entries, 2 * i * count + j) * load(entries, (2 * i + 1) * count + j)
            total = total + larger(products, zero) * spread(spare[0, i])
        store(spare, spare.shape[1] + j, total)
    for j in range(count):
        name, length = stack.names[-1, j], entries[(2 * j + 1) * count + j]
        weight = stack.traits[name, _WEIGHT]
        leaning, shared = max(length - weight, 1e-100), max(spare[1, j] - length, 0.0)
        cost = (weight + leaning * leaning / (leaning + shared)) * spare[0, j] + stack.traits[name, _TOLL]
        fits = spare[0, j] > 0
        for r in range(len(stack.room)):
            fits &= stack.totals[depth, 1 + r] + stack.traits[name, _USES + r] <= stack.room[r]
        spare[2, j] = cost if fits else np.inf
