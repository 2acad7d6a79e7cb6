"""A depth-first search of a node for subsets with a trace under a bar, with its rounding margins.

The errors of updating Σ are those of a Cholesky factorisation, which the node's raised diagonal covers. No
entry of G that counts is much above the bar, so its errors amount to moving each weight by less than a small
``lift``. The weights start that much higher, which adds at most twice the lift times tr R_S^-1 to a subset,
where R holds the correlations. The bar is raised by as much.
"""

import math
from collections.abc import Callable

import numpy as np

from mesp_bnc.bounds.cut import toll_error
from mesp_bnc.bounds.trace import picks
from mesp_bnc.linalg.lanes import DOUBLE_LANES
from mesp_bnc.linalg.routines import lapack
from mesp_bnc.problem.node import Node
from mesp_bnc.problem.tolerances import EPS, rounding
from mesp_bnc.support.arrays import Floats, Indices
from mesp_bnc.support.stop import Stop

# Of Σ at all depths together, and of the updates with those fixed in counted too.
MOST_ENTRIES, MOST_UPDATES = 3_000_000, 60_000_000

# With a margin above the first share of the bar, a sharper one is sought. Above the second, G is left out.
SMALL_MARGIN, MOST_MARGIN = 1e-7, 0.25

DIVES = 24  # for a forecast
SLICE_WORK = 50_000.0  # between looks at the clock
FINDING_WORK = 100.0


def is_walkable(node: Node, bar: float) -> bool:
    fits = len(node.free) * node.matrix.n * (node.size + 1) <= MOST_ENTRIES
    return 0 < bar < math.inf and fits and node.matrix.n**2 * (node.size + node.pinned) <= MOST_UPDATES


def tolls_of(node: Node, multipliers: Floats) -> tuple[Floats, float]:
    """A toll >= 0 for each candidate, and the most that a subset which meets the rows pays in all."""
    tolls = multipliers @ node.limits.coefficients
    most = multipliers @ node.limits.room - node.size * tolls.min()
    return tolls - tolls.min(), float(most) + 3 * node.size * toll_error(node, multipliers)


def uses_of(node: Node) -> tuple[Floats, Floats]:
    """Each candidate's uses of the rows, shifted so that none is negative, and the room for all the picks."""
    rows = node.limits.coefficients
    refunds = np.maximum(-rows.min(axis=1), 0)
    return rows.T + refunds, node.limits.room + node.size * (refunds + rounding(node.size))


class Walk:
    """Through the choices that meet the node's rows, and whose trace and ``tolls`` >= 0 are under a bar.

    ``bars`` has one for each count of picks up to the node's size, or for that size alone. With several,
    the node must have no rows.
    """

    def __init__(self, node: Node, bars: Floats | float, tolls: Floats | None = None) -> None:
        self.bars = np.zeros(node.size + 1)  # they may be lowered on the way
        self.bars[-np.size(bars) :] = bars
        self.unit = bar = float(self.bars.max())
        self.has_begun = False
        count, size, whole = len(node.free), node.size, node.size + node.pinned
        lift, coupling = 24 * EPS * whole**2, 1.0
        margin = 2 * lift * _most_inflation(node, bar, SMALL_MARGIN / (2 * lift))
        if not margin <= MOST_MARGIN:
            lift = coupling = margin = 0.0
        self.margin = margin + 4 * rounding(node.matrix.n)
        weights = 1 / np.maximum(node.matrix.diagonal * bar, 0.5)  # one above the bar need be no higher
        uses, room = uses_of(node)
        tolls = np.zeros(count) if tolls is None else tolls / bar
        stride = (node.matrix.n // DOUBLE_LANES + 2) * DOUBLE_LANES
        self.stack = picks.Stack(
            entries=np.zeros((size + 1, 2 * (count + 1) * stride)),
            names=np.zeros((size + 1, count + 1), np.intp),
            costs=np.zeros((size + 1, count)),
            turns=np.zeros((size + 1, count), np.intp),
            counts=np.zeros(size + 1, np.intp),
            upcoming=np.zeros(size + 1, np.intp),
            bars=self._raised(),
            totals=np.zeros((size + 1, 1 + len(room))),
            traits=np.ascontiguousarray(np.column_stack([weights[node.pinned :], tolls, uses])),
            room=room,
            spare=np.zeros((len(picks.SPARE_ROWS), stride)),
            coupling=coupling,
        )
        picks.condition(self.stack, node.correlations.copy(), np.diag(weights + lift))
        self.work = 100 + node.matrix.n**2 * (node.pinned + 40) / 5_000

    def forecast(self, most: float) -> float:
        """An estimate of the work of a walk that has not begun; any number above ``most`` if it is more."""
        draws = np.random.default_rng(0).random((DIVES, len(self.stack.counts)))
        estimate, spent = picks.forecast(self.stack, draws, most)
        self.work += spent
        return estimate

    def finish(self, found: Callable[[Indices, float], float], budget: float, stop: Stop) -> bool:
        """Whether the walk came to its end within the budget.

        ``found`` is given the positions of each choice that may be under its bar, and a number that its
        trace and tolls are not under. It returns the bar for that count from then on.
        """
        stack, limit = self.stack, self.work + budget
        if not self.has_begun and stack.totals[0, 0] < stack.bars[0]:
            self._report(0, found)
        self.has_begun = True
        while self.work < limit and not stop.reached():
            event, spent = picks.search(stack, min(limit - self.work, SLICE_WORK))
            self.work += spent
            if event == picks.DONE:
                return True
            if event != picks.PAUSED:
                self._report(event, found)
        return False

    def _report(self, count: int, found: Callable[[Indices, float], float]) -> None:
        stack = self.stack
        positions = stack.names[np.arange(count), stack.upcoming[:count] - 1]
        least = (stack.totals[count, 0] - self.margin) * self.unit
        self.bars[count] = min(self.bars[count], found(positions, least))
        stack.bars[:] = self._raised()
        self.work += FINDING_WORK

    def _raised(self) -> Floats:
        return np.where(self.bars > 0, self.bars / self.unit + self.margin, 0)


def _most_inflation(node: Node, bar: float, enough: float) -> float:
    """A bound on tr R_S^-1 for the subsets under the bar."""
    most = float(node.matrix.diagonal.max()) * bar
    if most <= enough:
        return most
    least, _, _, _, failed = lapack.dsyevr(node.correlations.T, compute_v=0, range="I", il=1, iu=1, lower=1)
    least = least[0] - 2 * rounding(node.matrix.n) * node.matrix.n
    return most if failed or not least > 0 else min(most, (node.size + node.pinned) / float(least))
