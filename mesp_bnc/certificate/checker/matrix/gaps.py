"""The estimate from readings with gaps, as docs/inputs.md defines it. It is worked out in doubles."""

import math
from dataclasses import dataclass

import numpy as np

from mesp_bnc.certificate.checker.arrays import Floats, Indices, Mask, Numbers
from mesp_bnc.certificate.checker.matrix.fields import Field
from mesp_bnc.certificate.checker.matrix.sources import Samples, Source, Stated

# Constants of the definition.
DONOR_BLOCK, MOST_DONORS, FEWEST_SHARED, RIDGE = 5_000, 8, 5, 1e-8
MOST_ROUNDS, ROUND_BUDGET = 50, 2 * 10**10

BATCH_ENTRIES = 2**20


@dataclass(frozen=True)
class Estimate:
    filled: Floats  # the standardised readings, with the gaps filled from donors
    variances: Floats
    correlations: Floats | None  # unless they are those of ``filled``

    @classmethod
    def of(cls, readings: Floats) -> "Estimate":
        count, varies = len(readings), np.fmax.reduce(readings) > np.fmin.reduce(readings)
        scores = readings[:, varies] - np.nanmean(readings[:, varies], axis=0)
        scores -= np.nanmean(scores, axis=0)
        spreads, is_read = np.nanstd(scores, axis=0, ddof=1), ~np.isnan(scores)
        scores = np.where(is_read, scores / spreads, 0)
        filled, doubts = scores.copy(), np.zeros(len(spreads))
        for j in (~is_read.all(axis=0)).nonzero()[0].tolist():
            block = slice(start := j - j % DONOR_BLOCK, start + DONOR_BLOCK)
            filled[:, j], doubts[j] = _from_donors(scores[:, block], is_read[:, block], j - start)
        filled -= filled.mean(axis=0)
        squares = (filled * filled).sum(axis=0)
        moments = (squares + (1 - 1 / count) * doubts) / count
        correlations = None
        if rounds := _rounds(is_read):
            scaled = filled * np.sqrt(moments / squares)
            scatter = _maximised(scores, is_read, scaled.T @ scaled, rounds)
            moments, correlations = scatter.diagonal(), np.zeros((len(varies), len(varies)))
            correlations[np.ix_(varies, varies)] = scatter / np.sqrt(np.outer(moments, moments))
        every, variances = np.zeros(readings.shape), np.zeros(len(varies))
        every[:, varies], variances[varies] = filled, spreads**2 * moments * count / (count - 1)
        return cls(every, variances, correlations)


class AcrossGaps(Source):
    blur = 1e6  # the rounds magnify rounding where candidates are copies

    def __init__(self, field: Field, estimate: Estimate, estimator: str, noise: float) -> None:
        filled = Samples(field, estimate.filled, "correlation", 0.0)
        self.field = field
        self.kept = Samples(field, estimate.filled, estimator, 0.0).kept if estimator == "shrinkage" else 1
        self.correlations = (
            filled if estimate.correlations is None else Stated(field, estimate.correlations, 0.0)
        )
        variances = field.of(
            1.0 * (estimate.variances > 0) if estimator == "correlation" else estimate.variances
        )
        self.deviations, self.diagonal, self.error = field.root(variances), variances + noise, filled.error

    def variances(self, candidates: Indices) -> Numbers:
        return np.asarray(self.diagonal[candidates])

    def covariances(self, rows: Indices, columns: Indices) -> Numbers:
        scales = self.deviations[rows, None] * self.deviations[columns] * self.kept
        return np.asarray(self.correlations.covariances(rows, columns) * scales)


def _from_donors(scores: Floats, is_read: Mask, j: int) -> tuple[Floats, float]:
    """Column j with each gap on its regression line; and the variance that this leaves out, in all."""
    own, has = scores[:, j], is_read[:, j]
    others = scores[has]
    shared, own_sums, own_squares = np.stack([np.ones(len(others)), own[has], own[has] ** 2]) @ is_read[has]
    own_means, means = own_sums / shared, others.sum(axis=0) / shared
    yy, xx = own_squares / shared - own_means**2, (others * others).sum(axis=0) / shared - means**2
    xy = own[has] @ others / shared - own_means * means
    left = np.maximum(1 - xy * xy / (xx * yy), RIDGE)
    evidence = np.where(
        (shared >= FEWEST_SHARED) & (xx > RIDGE) & (yy > RIDGE), (2 - shared) * np.log(left), 0
    )
    evidence[j] = 0
    column, is_open, doubt = own.copy(), ~has, 0.0
    for k in np.argsort(-evidence, kind="stable")[:MOST_DONORS]:
        if evidence[k] > 2 + 2 * math.log(len(evidence)):
            taken = is_open & is_read[:, k]
            column[taken] = own_means[k] + xy[k] / xx[k] * (scores[taken, k] - means[k])
            doubt += taken.sum() * yy[k] * left[k] * shared[k] / (shared[k] - 2)
            is_open &= ~taken
    return column, doubt + float(is_open.sum())


def _rounds(is_read: Mask) -> int:
    count, n = is_read.shape
    lacking = [k for k in (n - is_read.sum(axis=1)).tolist() if k]
    cost = n**3 + len(lacking) * (n * n + 2000) + 20 * sum(k**3 for k in lacking)
    return 0 if count <= n else min(MOST_ROUNDS, ROUND_BUDGET // cost)


def _maximised(scores: Floats, is_read: Mask, prior: Floats, rounds: int) -> Floats:
    """Rounds of EM. With P the precision, a row's gaps g have the covariance (P_gg)^-1 given its readings."""
    count, n = scores.shape
    weight, lacking = n * n / (n * n + float(is_read.sum(axis=0).min()) ** 2), n - is_read.sum(axis=1)
    groups = []
    for k in set(lacking.tolist()) - {0}:
        times, step = (lacking == k).nonzero()[0], 1 + BATCH_ENTRIES // (k * k + n)
        for some in (times[start : start + step] for start in range(0, len(times), step)):
            groups.append((some, (~is_read[some]).nonzero()[1].reshape(-1, k)))
    completed, mean, scatter = scores.copy(), np.zeros(n), prior
    for _ in range(rounds):
        precision, doubts = np.linalg.inv(scatter + RIDGE * np.eye(n)), np.zeros((n, n))
        for times, gaps in groups:
            square = gaps[:, :, None], gaps[:, None, :]
            covariances = np.linalg.inv(precision[square])
            pulls = np.take_along_axis(((scores[times] - mean) * is_read[times]) @ precision, gaps, axis=1)
            completed[times[:, None], gaps] = mean[gaps] - (covariances @ pulls[:, :, None])[:, :, 0]
            np.add.at(doubts, square, covariances)
        centred = completed - (mean := completed.mean(axis=0))
        scatter = (1 - weight) * (centred.T @ centred + (doubts + doubts.T) / 2) / count + weight * prior
    return scatter
