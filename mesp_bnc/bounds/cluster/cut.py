"""The cluster bound at one witness, with its rounding margins.

det R_S is the determinant of the columns r_j (j in S) and e_j (j not in S). For any triangular T and any
clusters, Fischer's inequality gives

    log det R_S <= -log det T + Σ over the clusters of log det Gram(T p) / 2,

where the pattern p holds the cluster's columns. The bound is the highest such sum with s picks in all.
A price on each pick makes patterns of all sizes comparable, so that only those near the best need be listed.
Where the score is the mean of several log dets, each term has its own T, and all share their patterns.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from mesp_bnc.bounds.cluster.partition import Clusters, ties_of
from mesp_bnc.bounds.cluster.patterns import Masks, best_patterns
from mesp_bnc.bounds.cut import Cut, Metric, Witness, toll_error
from mesp_bnc.linalg.routines import blas
from mesp_bnc.problem.node import Node
from mesp_bnc.problem.tolerances import rounding
from mesp_bnc.support.arrays import Floats, Indices, Singles, compiled

MOST_PATTERNS = 256  # listed for a cluster

# Past this many steps for one cluster, the cut fails. Ties between very many patterns can cause that.
MOST_STEPS = 300_000

# The pairs are scaled to a length of 1. A shorter column is lengthened to this, which can only raise the
# bound; and no pattern counts for less than the other number. So nothing that matters underflows.
SHORTEST_COLUMN, LEAST_VOLUME = 1e-12, 1e-250

# T is rounded to single precision, which halves a certificate, if that moves no column by more than this.
HARMLESS_ROUNDING = 1e-4

IN_POWER, OUT_POWER = 0.3, 0.5  # of x and of 1 - x, in the score for branching


class TooManyPatternsError(np.linalg.LinAlgError):
    """Smaller clusters would do."""


@dataclass(frozen=True)
class Columns:
    """The columns T e_j and T r_j of each candidate in turn, one a row, scaled to length 1; by term."""

    transform: Floats | Singles
    units: Floats
    errors: Floats  # bounds on the distance from each to the true one
    constant: float  # what the scaling and T take out of the score
    gains: Floats  # the same, for each pick

    @classmethod
    def of(cls, node: Node, transform: Floats) -> "Columns":
        terms, order, _ = transform.shape
        units, errors = np.empty((terms, 2 * order, order)), np.empty((terms, 2 * order))
        for rounded in (transform.astype(np.float32), transform):
            constant, gains = node.offset, np.zeros(order)
            for t, term in enumerate(node.terms):
                exact = np.asarray(rounded[t], dtype=float)
                images = blas.dtrmm(1.0, exact.T, term.correlations.T, trans_a=1).T
                taken, own = measure_columns(
                    exact, images, term.matrix.diagonal, rounding(order), units[t], errors[t]
                )
                constant, gains = constant + taken / terms, gains + own / terms
            if errors.max() * 2.0**-24 < HARMLESS_ROUNDING * rounding(order) * order**0.5:
                break
        if not math.isfinite(constant + gains.sum()):
            raise np.linalg.LinAlgError("the cluster bound's transform overflows")
        return cls(rounded, units, errors, constant, gains)


class ClusterCut(Cut):
    """It is linear in the patterns, not in x. ``patterns`` has each cluster's list."""

    kind = "cluster"
    earlier_work = 0.0  # of the descent or the partition that led to it

    def __init__(
        self,
        node: Node,
        columns: Columns,
        clusters: Clusters,
        price: float,
        multipliers: Floats,
        window: float,
    ) -> None:
        self.node, self.columns, self.clusters = node, columns, clusters
        self.price, self.multipliers, self.next_size = float(price), multipliers, clusters.largest
        constant, gains = columns.constant + price * node.size, columns.gains - price
        if len(multipliers):
            constant += float(multipliers @ node.limits.room) + toll_error(node, multipliers)
            gains = gains - multipliers @ node.limits.coefficients
        constant += rounding(len(gains)) * (abs(constant) + np.abs(gains).sum() + abs(price) * len(gains))
        gains = gains[clusters.members]
        self.units, errors = columns.units.take(clusters.columns, 1), columns.errors.take(clusters.columns, 1)
        terms = len(errors)
        self.patterns: list[Masks] = []
        self.steps, self.window, listed, floors = 0, 0.0, [], []
        for span in clusters.spans:
            grams, taken = grams_of(
                self.units, errors, gains, span.start, span.stop, rounding(2 * len(gains[span]))
            )
            constant += taken
            masks, volumes = np.empty(MOST_PATTERNS, np.int64), np.empty(MOST_PATTERNS)
            share = math.exp(-2 * terms * window)
            count, floor, steps = best_patterns(
                tuple(grams), clusters.rivals[span], LEAST_VOLUME, share, masks, volumes, MOST_STEPS
            )
            self.steps += steps
            if steps >= MOST_STEPS:
                raise TooManyPatternsError
            if not count:
                raise np.linalg.LinAlgError("all of a cluster's patterns underflow")
            self.patterns.append(masks[:count])
            listed.append(np.log(volumes[:count]) / (2 * terms))
            floors.append(math.log(floor) / (2 * terms))
            self.window = max(self.window, float(listed[-1].max()) - floors[-1])
        ends = np.cumsum([0, *map(len, listed)])
        children, picks, x = joined(
            np.concatenate(self.patterns),
            np.concatenate(listed),
            ends,
            np.array(floors),
            clusters.edges,
            node.size,
        )
        self._children, self.x = np.empty_like(children), np.empty(len(x))
        self._children[:, clusters.members], self.x[clusters.members] = children + constant, x
        self.favourite = clusters.members[picks]
        bound = float(self._children[:, 0].max())
        self.bound = bound if math.isfinite(bound) else math.inf

    @property
    def listing_work(self) -> float:
        return 0.3 * self.steps * len(self.units)

    @property
    def work(self) -> float:
        order = len(self.x)
        return 150 + (5 * order + order**3 / 9_000) * len(self.units) + self.listing_work + self.earlier_work

    def witness(self) -> Witness:
        free, deviations = self.node.free, np.sqrt([term.matrix.diagonal for term in self.node.terms])
        clusters = [free[self.clusters.members[span]] for span in self.clusters.spans]
        metric = Metric(self.columns.transform, deviations, self.price, self.next_size, clusters, self.window)
        return replace(super().witness(), metric=metric)

    def children(self, target: float) -> Floats:
        return self._children

    def branching_scores(self) -> Floats:
        """Prefer a candidate that is in doubt, and tied to other clusters: the bound misses those ties."""
        x = self.x[self.clusters.members]
        ties = ties_of(self.units.astype(np.float32), x)
        for span in self.clusters.spans:
            ties[span, span] = 0
        scores = np.empty(len(x))
        scores[self.clusters.members] = (
            (ties.sum(axis=1) + 1e-9) * (x + 1e-6) ** IN_POWER * (1 - x + 1e-6) ** OUT_POWER
        )
        return scores


@compiled
def measure_columns(
    transform: Floats, images: Floats, variances: Floats, rounding_error: float, units: Floats, errors: Floats
) -> tuple[float, Floats]:
    """One term's part of ``Columns``. No correlation is above 1, so Σ|T e_j| bounds every | |T| |r| |."""
    order = len(variances)
    gains, lengths = np.empty(order), np.empty(2 * order)
    for i in range(order):
        for j in range(order):
            units[2 * i, j], units[2 * i + 1, j] = transform[j, i], images[i, j]
    for i in range(2 * order):
        total = 0.0
        for j in range(order):
            total += units[i, j] ** 2
        lengths[i] = math.sqrt(total)
        scale = 1 / lengths[i]
        for j in range(order):
            units[i, j] *= scale
    constant = reach = 0.0
    for i in range(order):
        reach += lengths[2 * i]
        constant += math.log(lengths[2 * i] / transform[i, i])
        gains[i] = math.log(lengths[2 * i + 1] / lengths[2 * i] * variances[i])
    for i in range(order):
        errors[2 * i], errors[2 * i + 1] = rounding_error, rounding_error * (1 + reach / lengths[2 * i + 1])
    return constant, gains


@compiled
def grams_of(
    units: Floats, errors: Floats, gains: Floats, first: int, last: int, rounding_error: float
) -> tuple[Floats, float]:
    """One cluster's Gram matrices, and what their scaling takes out of the score.

    Each diagonal is raised past the errors of the columns and of any elimination (Gershgorin), and scaled to
    1. The first term then takes all lengths and gains, scaled so that each pair's longer column has length 1.
    """
    terms, order = len(units), 2 * (last - first)
    grams, scales, logs = np.empty((terms, order, order)), np.empty((terms, order)), np.zeros(order)
    for t in range(terms):
        own, doubts = units[t][2 * first : 2 * last], errors[t][2 * first : 2 * last]
        np.dot(own, own.T, grams[t])
        total = doubts.sum()
        for i in range(order):
            grams[t, i, i] += order * (doubts[i] + rounding_error) + total * (1 + doubts[i])
            scales[t, i] = 1 / math.sqrt(grams[t, i, i])
            logs[i] += 0.5 * math.log(grams[t, i, i])
    taken = 0.0
    for i in range(0, order, 2):
        logs[i + 1] += terms * gains[first + i // 2]
        longer = max(logs[i], logs[i + 1])
        scales[0, i] *= max(math.exp(logs[i] - longer), SHORTEST_COLUMN)
        scales[0, i + 1] *= max(math.exp(logs[i + 1] - longer), SHORTEST_COLUMN)
        taken += longer
    for t in range(terms):
        for i in range(order):
            for j in range(order):
                grams[t, i, j] *= scales[t, i] * scales[t, j]
    return grams, taken / terms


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
            for k in range(min(total, 32) + 1):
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
