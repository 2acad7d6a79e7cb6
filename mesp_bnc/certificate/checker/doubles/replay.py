"""Replays a sweep: enumerates, in batches, every choice that Fischer's inequality cannot rule out.

The candidates stand in a row, and ``table[k, j]`` bounds the determinant of any k of them that start with j.
Picks with the determinant D that leave j the share r of its variance, followed by k more that start with j,
have at most D · r · table[k, j]. Each level of the table is found by an enumeration that uses those before.
"""

import math
from dataclasses import dataclass

import numpy as np

from mesp_bnc.certificate.checker.arithmetic import rounding
from mesp_bnc.certificate.checker.arrays import Floats, Indices, Integers, Mask
from mesp_bnc.certificate.checker.doubles.reduced import Reduced
from mesp_bnc.certificate.checker.doubles.subsets import subset_bound

BATCH_ENTRIES = 30_000  # small enough to stay in the cache

# Determinants are products of numbers up to 1. No bar is lower than this, so that underflow hides nothing.
LEAST_BAR = 1e-280

# An entry of the table need not be exact if it is under this share of one after it.
EXACT_SHARE = 0.9


@dataclass
class Batch:
    """Choices of equally many picks. ``factor`` and ``left`` cover the last candidates of the row."""

    picks: Indices  # choice, depth
    products: Floats
    factor: Floats  # choice, depth, candidate: the rows of a Cholesky factor
    left: Floats  # choice, candidate: the variances given the picks
    room: Integers  # choice, side constraint


class Replay:
    def __init__(self, node: Reduced, bar: float) -> None:
        self.node, self.order, self.size = node, len(node.free), node.size
        largest = float(node.diagonal.max())
        self.entries = node.entries / largest
        self.variances = self.entries.diagonal()
        self.offset = node.offset + node.size * math.log(largest) + rounding(node.size + 1000)
        self.bound = max(bar, self.offset + math.log(LEAST_BAR))
        uses, room = node.problem.packing(node.chosen, node.free)
        self.uses = uses.T
        nothing = np.empty((1, 0), dtype=np.intp)
        self.root = Batch(nothing, np.ones(1), np.empty((1, 0, self.order)), self.variances[None], room[None])
        self.table = np.full((self.size + 1, self.order), LEAST_BAR)
        self.ratios = np.ones((self.size + 1, self.order))

    def run(self, hint: Floats | None) -> float:
        """A bound on the score of every choice: the bar, or the best score above it.

        The table starts at ``hint``, or at greedy choices. Any start is valid, and a good one saves time.
        """
        if hint is None:
            self._seed()
        else:
            self.table[2:-1] = hint.reshape(-1, self.order).clip(LEAST_BAR, 1) * (1 + 1e-9)
        for level in range(2, self.size + 1):
            firsts = np.arange(self.order - level, self.size - level - 1, -1)
            self._set_bars(level)
            self._descend(self.root, np.zeros_like(firsts), firsts, level)
            self.ratios[level] = self.table[level] / self.variances
            self.ratios[level, self.order - level + 1 :] = 0
        if self.size == 1:
            self._set_bars(1)
            picks = (self.variances > self.table[1]).nonzero()[0]
            self._reached(picks[:, None], self.variances[picks])
        return self.bound

    @np.errstate(all="ignore")  # a choice that runs out of candidates turns to NaN, and is passed over
    def _seed(self) -> None:
        for band in np.array_split(np.arange(self.order), 1 + self.order**2 // BATCH_ENTRIES):
            batch = self._extended(self.root, np.zeros_like(band), band, 0)
            is_open = np.arange(self.order) > band[:, None]
            for level in range(2, self.size):
                if self.uses.size:
                    is_open &= np.array([(self.uses <= room).all(axis=1) for room in batch.room])
                each, picks = np.arange(len(band)), np.where(is_open, batch.left, -1).argmax(axis=1)
                gains = batch.left[each, picks] * is_open[each, picks]
                self.table[level, band] = np.fmax(batch.products * gains, LEAST_BAR)
                is_open[each, picks] = False
                batch = self._extended(batch, each, picks, 0)

    def _set_bars(self, level: int) -> None:
        bars = self.table[level]
        if level == self.size:
            bars[:] = math.exp(min(self.bound - self.offset, 1))
        else:
            np.maximum(bars, EXACT_SHARE * np.maximum.accumulate(bars[::-1])[::-1], out=bars)

    def _descend(self, before: Batch, parents: Indices, picks: Indices, level: int) -> None:
        """Add each pick to its parent, and go on. The picks come last first, so that batches are narrow."""
        wanted, done = level - before.picks.shape[1] - 1, 0
        while done < len(picks):
            width = max(self.order - picks[done], 50) + self.uses.shape[1]
            width = max(self.order - picks[done : done + 1 + BATCH_ENTRIES // width][-1], width)
            some = slice(done, done + 1 + BATCH_ENTRIES // width)
            done, start = some.stop, picks[some][-1] + 1
            batch = self._extended(before, parents[some], picks[some], start)
            bars = self.table[level, batch.picks[:, 0]] / batch.products
            hopeful = batch.left * self.ratios[wanted, start:] > bars[:, None]
            choices, nexts = np.divmod(hopeful.ravel().nonzero()[0], self.order - start)
            kept = nexts + start > batch.picks[choices, -1]
            choices, nexts = choices[kept], nexts[kept]
            if self.uses.size:
                kept = self._fit(batch, choices, nexts + start)
                choices, nexts = choices[kept], nexts[kept]
            if wanted > 1:
                last_first = np.argsort(-nexts.astype(np.int16), kind="stable")
                self._descend(batch, choices[last_first], nexts[last_first] + start, level)
            elif len(choices):
                products = batch.products[choices] * batch.left[choices, nexts]
                self._reached(np.column_stack([batch.picks[choices], nexts + start]), products)

    def _fit(self, batch: Batch, choices: Indices, picks: Indices) -> Mask:
        bands = np.array_split(np.arange(len(picks)), 1 + len(picks) * self.uses.shape[1] // BATCH_ENTRIES)
        return np.concatenate([(self.uses[picks[b]] <= batch.room[choices[b]]).all(axis=1) for b in bands])

    def _extended(self, batch: Batch, parents: Indices, picks: Indices, start: int) -> Batch:
        """One more row of each Cholesky factor, for the candidates from ``start`` on."""
        skipped, depth = self.order - batch.left.shape[1], batch.picks.shape[1]
        pivots = batch.left[parents, picks - skipped]
        factor = np.empty((len(picks), depth + 1, self.order - start))
        row = self.entries[picks, start:]
        if depth:
            factor[:, :depth] = batch.factor[parents, :, start - skipped :]
            row -= (batch.factor[parents, :, picks - skipped][:, None] @ factor[:, :depth])[:, 0]
        row /= np.sqrt(pivots)[:, None]
        factor[:, depth] = row
        left = batch.left[parents, start - skipped :]
        left -= row * row
        chosen = np.column_stack([batch.picks.take(parents, axis=0), picks])
        return Batch(
            chosen, batch.products[parents] * pivots, factor, left, batch.room[parents] - self.uses[picks]
        )

    def _reached(self, picks: Indices, products: Floats) -> None:
        """Full choices above their bars. Those of the last level are evaluated afresh."""
        level, node = picks.shape[1], self.node
        if level < self.size:
            np.maximum.at(self.table[level], picks[:, 0], products)
        else:
            for best in np.argsort(-products):
                if self.offset + math.log(products[best]) <= self.bound:
                    break
                subset = np.append(node.chosen, node.free[picks[best]])
                self.bound = max(self.bound, subset_bound(node.problem, subset, self.bound))
        self._set_bars(level)
