"""The weights of the scaled linx bound, by Newton's method. Each step yields a valid cut.

With leverages h = (w p, u q), x = w p / (w p + u q) and a the cut's coefficients, the best weights solve

    log(w p + u q) = 0,    a - ν - A'λ = τ logit(x),    Σ x = s,    A x <= room,

and d log(p, q) = -G (h · d log(w, u)), where G holds the squared cosines between the columns. In the unknowns
σ and δ, with d log w = σ + (1 - x) δ and d log u = σ - x δ, the Jacobian is a symmetric saddle: two Cholesky
factors of order m solve it. All of this only steers, so it is done in single precision.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import blas, lapack

from mesp_bnc.bounds.cut import Witness
from mesp_bnc.bounds.linx.scaled import LinxCut
from mesp_bnc.problem.node import IN, Limits, Node
from mesp_bnc.support.arrays import Floats, Singles, compiled

# A large τ makes the steps safe and costs bound, so τ is cooled at each step: slowly while they are long.
COLD_TAU, WARM_TAU, LEAST_TAU = 0.1, 0.0025, 0.0005
COOLING, SLOW_COOLING, LONG_STEP = 0.4, 0.8, 1.2

RIDGE = 1e-3  # the common scale of the weights is a null direction
LONGEST_STEP = 2.0
SUREST_LOGIT = 9.0  # a candidate pushed further would take many steps to come back

NEARLY_BINDING = 0.05


@dataclass(frozen=True)
class Geometry:
    """What a step needs to know of a cut."""

    cosines: Singles
    leverages: Floats
    gains: Floats
    size: int
    limits: Limits
    multipliers: Floats


class NewtonCut(LinxCut):
    def geometry(self) -> Geometry:
        return Geometry(
            self.cosines, self.leverages, self.gains, self.node.size, self.node.limits, self.multipliers
        )

    def start_for(self, position: int, side: int) -> Witness:
        """The weights after the child's first step. Its geometry is a rank-two update of this one."""
        witness, limits = self.witness(), self.node.limits
        size, kept = self.node.size - side, np.arange(len(self.x)) != position
        if not 0 < size < len(self.x) - 1:
            return witness
        if len(limits.room):
            room = limits.room - side * limits.coefficients[:, position]
            limits = Limits(limits.numbers, limits.coefficients[:, kept], room)
        shape = _without(self.cosines, self.leverages, self.gains, position, side == IN)
        try:
            step, multipliers = _newton_step(Geometry(*shape, size, limits, self.multipliers), WARM_TAU)
        except np.linalg.LinAlgError:
            return witness
        weights = self.weights.copy()
        weights[np.concatenate([kept, kept])] += step
        used = multipliers.nonzero()[0]
        return replace(witness, weights=weights, rows=limits.numbers[used], multipliers=multipliers[used])


def descend(
    node: Node, weights: Floats | None, x: Floats | None, multipliers: Floats
) -> Iterator[tuple[LinxCut, float]]:
    """Cuts, each with an estimate of the least bound that further steps could reach."""
    tau = WARM_TAU
    if weights is None:
        order = len(node.free)
        centre = np.full(order, node.size / order)
        x = centre if x is None else 0.9 * x + 0.1 * centre
        variances = node.matrix.diagonal
        weights, tau = np.log(np.concatenate([x / variances, (1 - x) * variances])), COLD_TAU
    while True:
        cut = NewtonCut(node, weights, multipliers)
        yield cut, (_estimate(cut) if tau <= WARM_TAU else -math.inf)
        step, multipliers = _newton_step(cut.geometry(), tau)
        weights = weights + step
        is_calm = tau <= WARM_TAU or np.abs(step).mean() < LONG_STEP
        tau = max(LEAST_TAU, tau * (COOLING if is_calm else SLOW_COOLING))


def _estimate(cut: LinxCut) -> float:
    """The cut at x, less what the leverages' imbalance and the surplus in Σ x could still give."""
    order = len(cut.x)
    imbalance = np.log(cut.leverages[:order] + cut.leverages[order:])
    surplus = cut.x.sum() - cut.node.size
    at_x = cut.constant + cut.coefficients @ cut.x - surplus * cut.ranked[-cut.node.size]
    if len(cut.multipliers):
        slack = cut.node.limits.room - cut.node.limits.coefficients @ cut.x
        at_x -= cut.multipliers @ np.abs(slack) + 0.1 * np.minimum(slack, 0) @ np.minimum(slack, 0)
    return float(min(at_x, cut.bound) - imbalance @ imbalance)


def _newton_step(at: Geometry, tau: float) -> tuple[Floats, Floats]:
    """The step in log(w, u), and the rows' new multipliers."""
    order, limits = len(at.gains), at.limits
    x = at.leverages[:order] / (at.leverages[:order] + at.leverages[order:])
    rows, excess, reduced = np.ones((1, order)), np.array([x.sum() - at.size]), at.gains
    multipliers = np.zeros(len(limits.room))
    if len(multipliers):
        over = limits.coefficients @ x - limits.room
        near = ((at.multipliers > 0) | (over > -NEARLY_BINDING)).nonzero()[0]
        rows, excess = np.vstack([rows, limits.coefficients[near]]), np.append(excess, over[near])
        reduced = reduced - at.multipliers @ limits.coefficients
    price = np.sort(reduced)[-at.size]
    common, cross, split, pushes, responses = _linearise(
        at.cosines, at.leverages, at.gains - price, reduced - price, rows, tau
    )
    # [common, cross; cross', -split] (σ, δ) = (r, pushes), with r as one more row of ``cross``.
    root, singular = lapack.spotrf(common.T, lower=1, overwrite_a=1, clean=0)
    solved = blas.strsm(1.0, root, cross.T, side=1, lower=1, trans_a=1, overwrite_b=1)
    coupling, balance = np.asfortranarray(solved[:order]), solved[order]
    schur = blas.ssyrk(1.0, coupling, 1.0, split.T, lower=1, overwrite_c=1)
    sides = -pushes.T
    sides[:, 0] += coupling @ balance
    # Column 0 is the step at no price; the others are what a unit of each multiplier adds to it.
    _, steps, indefinite = lapack.sposv(schur, sides, lower=1, overwrite_a=1, overwrite_b=1)
    prices = _prices((rows * responses[0]) @ steps + (rows * responses[1]) @ pushes.T, excess)
    delta = (steps @ np.append(1, prices)).astype(np.float32)
    sigma = blas.strsv(root, balance - delta @ coupling, lower=1, trans=1)
    step = _in_weights(sigma, delta, at.leverages)
    if singular or indefinite or not math.isfinite(step.sum()):
        raise np.linalg.LinAlgError("the Newton system of the linx weights is singular")
    if len(multipliers):
        multipliers[near] = prices[1:]
    return step, multipliers


def _prices(moves: Floats, excess: Floats) -> Floats:
    """The multipliers that bring the excess to 0, or below it with a multiplier of 0. The first is free."""
    excess, relief = excess + moves[:, 0], -moves[:, 1:]
    if len(excess) == 1:
        prices: Floats = excess / relief[0]
        return prices
    relief = relief + np.diag(1e-5 * np.abs(relief.diagonal()) + 1e-3)
    active = np.ones(len(excess), dtype=bool)
    for _ in range(8):
        prices = np.zeros(len(excess))
        prices[active] = np.linalg.solve(relief[active][:, active], excess[active])
        wanted = np.where(active, prices > 0, excess > relief @ prices)
        wanted[0] = True
        if (wanted == active).all():
            break
        active = wanted
    prices[1:] = np.maximum(prices[1:], 0)
    return prices


@compiled
def _linearise(
    cosines: Singles, leverages: Floats, gains: Floats, reduced: Floats, rows: Floats, least_tau: float
) -> tuple[Singles, Singles, Singles, Singles, Floats]:
    """The Jacobian's blocks, the right-hand sides for δ, and how x answers δ and those sides.

    δ is scaled by the root of h_c h_e / (h_c + h_e), which keeps the sure candidates within range.
    """
    order = len(gains)
    common, split = np.empty((order, order), np.float32), np.empty((order, order), np.float32)
    cross, pushes = np.empty((order, order + 1), np.float32), np.empty((1 + len(rows), order), np.float32)
    ins, outs, roots = np.empty(order, np.float32), np.empty(order, np.float32), np.empty(order, np.float32)
    responses = np.empty((2, order))
    for i in range(order):
        ins[i], outs[i], roots[i] = (
            leverages[i],
            leverages[order + i],
            _root(leverages[i], leverages[order + i]),
        )
    for i in range(order):
        cc, ce = cosines[i, :order], cosines[i, order:]
        ec, ee = cosines[order + i, :order], cosines[order + i, order:]
        h_c, h_e, root = ins[i], outs[i], roots[i]
        for j in range(order):
            common[i, j] = (
                -(h_c * cc[j] * cc[j] + h_e * ec[j] * ec[j]) * ins[j]
                - (h_c * ce[j] * ce[j] + h_e * ee[j] * ee[j]) * outs[j]
            )
        for j in range(order):
            of_c, of_e = cc[j] * cc[j] - ce[j] * ce[j], ec[j] * ec[j] - ee[j] * ee[j]
            cross[i, j] = -(h_c * of_c + h_e * of_e) * roots[j]
            split[i, j] = root * (of_c - of_e) * roots[j]
        total, logit = leverages[i] + leverages[order + i], math.log(leverages[i] / leverages[order + i])
        tau = least_tau
        if abs(logit) > SUREST_LOGIT and reduced[i] / logit > tau:
            tau = min(reduced[i] / logit, 0.45)
        common[i, i] += total * (1 + RIDGE)
        split[i, i] += tau / (0.5 - tau)
        cross[i, order] = -total * math.log(total)
        pushes[0, i] = root * (tau * logit - gains[i]) / (0.5 - tau)
        for r in range(len(rows)):
            pushes[1 + r, i] = root * rows[r, i] / (0.5 - tau)
        responses[0, i], responses[1, i] = root / total / (1 - 2 * tau), root / total
    return common, cross, split, pushes, responses


@compiled
def _root(h_c: float, h_e: float) -> float:
    return math.sqrt(max(h_c * h_e / (h_c + h_e), 1e-20))


@compiled
def _in_weights(sigma: Singles, delta: Singles, leverages: Floats) -> Floats:
    order = len(sigma)
    step, scale = np.empty(2 * order), 0.0
    for i in range(order):
        scale += sigma[i] * (leverages[i] + leverages[order + i]) / order  # it would use up the longest step
    for i in range(order):
        h_c, h_e = leverages[i], leverages[order + i]
        apart = delta[i] / _root(h_c, h_e) / (h_c + h_e)
        step[i], step[order + i] = sigma[i] - scale + h_e * apart, sigma[i] - scale - h_c * apart
    for i in range(2 * order):
        if abs(step[i]) > LONGEST_STEP:
            step[i] = math.copysign(LONGEST_STEP, step[i])
    return step


@compiled
def _without(
    cosines: Singles, leverages: Floats, gains: Floats, position: int, is_in: bool
) -> tuple[Singles, Floats, Floats]:
    """Cosines, leverages and gains with one of a candidate's columns projected out, and the other dropped."""
    order = len(gains)
    taken, dropped = (position, order + position) if is_in else (order + position, position)
    overlap = cosines[taken, dropped]
    lift = math.sqrt(leverages[dropped] / max(1 - leverages[dropped] * (1 - overlap * overlap), 1e-6))
    count = 2 * order - 2
    source, new_leverages, new_gains = np.empty(count, np.intp), np.empty(count), np.zeros(order - 1)
    loss, gain, scales = np.empty(count, np.float32), np.empty(count, np.float32), np.empty(count, np.float32)
    for a in range(count):
        source[a] = old = a + (a >= position) + (a >= order - 1 + position)
        loss[a] = cosines[taken, old]
        gain[a] = lift * (cosines[dropped, old] - overlap * loss[a])
        share = max(1.0 - loss[a] * loss[a] + gain[a] * gain[a], 1e-6)
        scales[a], new_leverages[a] = 1 / math.sqrt(share), leverages[old] * share
        new_gains[a % (order - 1)] += (
            gains[old] + math.log(share) / 2 if old < order else -math.log(share) / 2
        )
    updated = np.empty((count, count), np.float32)
    for a in range(count):
        row, new = cosines[source[a]], updated[a]
        for first, last, skipped in (
            (0, position, 0),
            (position, order - 1 + position, 1),
            (order - 1 + position, count, 2),
        ):
            for b in range(np.uint64(first), np.uint64(last)):
                new[b] = row[b + np.uint64(skipped)]
        lost, gained, scale = loss[a], gain[a], scales[a]
        for b in range(count):
            new[b] = (new[b] - lost * loss[b] + gained * gain[b]) * scale * scales[b]
        new[a] = 1.0
    return updated, new_leverages, new_gains
