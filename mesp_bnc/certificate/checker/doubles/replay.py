"""Replays a sweep: enumerates, in batches, every choice that Fischer's inequality cannot rule out.

The candidates stand in a row, and ``table[k, j]`` bounds the determinant of any k of them that start with j.
Picks with the determinant D that leave j the share r of its variance, followed by k more that start with j,
have at most D · r · table[k, j]. Each level of the table is found by an enumeration that uses those before.
With two terms, each determinant and each share is the product of theirs.
"""

import math
from dataclasses import dataclass
from functools import reduce

import numpy as np

from mesp_bnc.certificate.checker.arithmetic import rounding
from mesp_bnc.certificate.checker.arrays import Floats, Indices, Integers, Mask
from mesp_bnc.certificate.checker.bounds.swept import EXACT_SHARE, LEAST_BAR, Swept

BATCH_ENTRIES = 30_000  # small enough to stay in the cache


@dataclass
class Batch:
    """Choices of equally many picks. ``factors`` and ``lefts`` cover the last candidates of the row."""

    picks: Indices  # choice, depth
    products: Floats
    factors: list[Floats]  # term, choice, depth, candidate: the rows of a Cholesky factor
    lefts: list[Floats]  # term, choice, candidate: the variances given the picks
    room: Integers  # choice, side constraint

    def __post_init__(self) -> None:
        self.left: Floats = reduce(np.multiply, self.lefts)


class Replay:
    def __init__(self, swept: Swept, bar: float) -> None:
        self.swept, self.order, self.size, self.uses = swept, len(swept.uses), swept.size, swept.uses
        self.offset = swept.offset + len(swept.terms) * rounding(swept.size + 1000)
        self.bound = max(bar, self.offset + math.log(LEAST_BAR))
        factors = [np.empty((1, 0, self.order)) for _ in swept.terms]
        lefts = [term.diagonal()[None] for term in swept.terms]
        self.root = Batch(np.empty((1, 0), dtype=np.intp), np.ones(1), factors, lefts, swept.room[None])
        self.variances = self.root.left[0]
        self.table = np.full((self.size + 1, self.order), LEAST_BAR)
        self.ratios = np.ones((self.size + 1, self.order))

    def run(self, hint: Floats | None) -> float:
        """A bound on the total of every choice: the bar, or the best total above it.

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
        factors, lefts = [], []
        for entries, before, left in zip(self.swept.terms, batch.factors, batch.lefts, strict=True):
            factor, row = np.empty((len(picks), depth + 1, self.order - start)), entries[picks, start:]
            if depth:
                factor[:, :depth] = before[parents, :, start - skipped :]
                row -= (before[parents, :, picks - skipped][:, None] @ factor[:, :depth])[:, 0]
            row /= np.sqrt(left[parents, picks - skipped])[:, None]
            factor[:, depth] = row
            factors.append(factor)
            lefts.append(left[parents, start - skipped :] - row * row)
        chosen = np.column_stack([batch.picks.take(parents, axis=0), picks])
        products = batch.products[parents] * batch.left[parents, picks - skipped]
        return Batch(chosen, products, factors, lefts, batch.room[parents] - self.uses[picks])

    def _reached(self, picks: Indices, products: Floats) -> None:
        """Full choices above their bars. Those of the last level are evaluated afresh."""
        level = picks.shape[1]
        if level < self.size:
            np.maximum.at(self.table[level], picks[:, 0], products)
        else:
            for best in np.argsort(-products):
                if self.offset + math.log(products[best]) <= self.bound:
                    break
                self.bound = max(self.bound, self.swept.total_of(picks[best], self.bound))
        self._set_bars(level)
