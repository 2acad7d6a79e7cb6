"""The weights of the scaled linx bound, by Newton's method. Each step yields a valid cut.

With leverages h = (w p, u q), x = w p / (w p + u q) and a the cut's coefficients, the best weights solve

    log(w p + u q) = 0,    a - ν - A'λ = τ logit(x),    Σ x = s,    A x <= room,

and d log(p, q) = -G (h · d log(w, u)), where G holds the squared cosines between the columns.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from mesp_bnc.bounds.linx import LinxCut
from mesp_bnc.bounds.node import Node
from mesp_bnc.problem.arrays import Floats, compiled

# A large τ makes the steps safe and costs bound, so τ is cooled from step to step: slowly while they are long.
COLD_TAU, WARM_TAU, LEAST_TAU = 0.1, 0.0025, 0.0005
COOLING, SLOW_COOLING, LONG_STEP = 0.4, 0.8, 1.2

RIDGE = 1e-3  # the common scale of the weights is a null direction
LONGEST_STEP = 2.0
SUREST_LOGIT = 9.0  # a candidate pushed further would take many steps to come back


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
        cut = LinxCut(node, weights, multipliers)
        yield cut, (_estimate(cut) if tau <= WARM_TAU else -math.inf)
        step, multipliers = _newton_step(cut, tau)
        weights = weights + step
        tau = max(
            LEAST_TAU, tau * (COOLING if tau <= WARM_TAU or np.abs(step).mean() < LONG_STEP else SLOW_COOLING)
        )


def _estimate(cut: LinxCut) -> float:
    """The cut at x, less what the leverages' imbalance and the surplus in Σ x could still give."""
    order = len(cut.x)
    imbalance = np.log(cut.leverages[:order] + cut.leverages[order:])
    surplus = cut.x.sum() - cut.node.size
    at_x = cut.constant + cut.coefficients @ cut.x - surplus * cut.ranked[-cut.node.size]
    return float(min(at_x, cut.bound) - imbalance @ imbalance)


def _newton_step(cut: LinxCut, tau: float) -> tuple[Floats, Floats]:
    node, limits, order = cut.node, cut.node.limits, len(cut.x)
    rows, room = np.ones((1, order)), np.array([float(node.size)])
    near = np.empty(0, dtype=np.intp)
    if len(limits.room):
        near = ((cut.multipliers > 0) | (limits.coefficients @ cut.x > limits.room - 0.05)).nonzero()[0]
        rows, room = np.vstack([rows, limits.coefficients[near]]), np.append(room, limits.room[near])
    price = cut.ranked[-node.size]
    system, sides, response = _linearise(
        cut.cosines, cut.leverages, cut.gains - price, cut.coefficients - price, rows, tau
    )
    factors, pivots, _ = lapack.sgetrf(system.T, overwrite_a=1)
    steps = lapack.sgetrs(factors, pivots, sides.T, trans=1, overwrite_b=1)[0]
    # Column 0 is the step at no price; the others are what a unit of each multiplier adds to it.
    moves = rows @ (response @ steps)
    prices = _prices(moves, rows @ cut.x - room)
    step = steps[:, 0] + steps[:, 1:] @ prices
    step -= step @ cut.leverages / order  # the common scale, which would use up the longest step
    if not math.isfinite(step.sum()):
        raise np.linalg.LinAlgError("the Newton system of the linx weights is singular")
    multipliers = np.zeros(len(limits.room))
    multipliers[near] = prices[1:]
    return np.clip(step, -LONGEST_STEP, LONGEST_STEP), multipliers


def _prices(moves: Floats, excess: Floats) -> Floats:
    """The multipliers that bring the excess to 0, or below it with a multiplier of 0. The first is free."""
    excess, relief = excess + moves[:, 0], -moves[:, 1:]
    if len(excess) == 1:
        prices: Floats = excess / relief[0]
        return prices
    relief = relief + np.diag(1e-4 * np.abs(relief.diagonal()) + 1e-3)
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
    cosines: NDArray[np.float32],
    leverages: Floats,
    gains: Floats,
    reduced: Floats,
    rows: Floats,
    least_tau: float,
) -> tuple[NDArray[np.float32], NDArray[np.float32], NDArray[np.float32]]:
    """The Jacobian in log(w, u), its right-hand sides, and the response of x to a step."""
    order = len(gains)
    system = np.empty((2 * order, 2 * order), dtype=np.float32)
    response = np.empty((order, 2 * order), dtype=np.float32)
    sides = np.zeros((1 + len(rows), 2 * order), dtype=np.float32)
    short = leverages.astype(np.float32)
    for i in range(order):
        e = order + i
        total = leverages[i] + leverages[e]
        x, logit = np.float32(leverages[i] / total), math.log(leverages[i] / leverages[e])
        rest, tau = np.float32(1) - x, least_tau
        if abs(logit) > SUREST_LOGIT and reduced[i] / logit > least_tau:
            tau = reduced[i] / logit
        spread, net = x * rest, np.float32(0.5 - tau)
        for j in range(2 * order):
            of_p, of_q = -cosines[i, j] * cosines[i, j] * short[j], -cosines[e, j] * cosines[e, j] * short[j]
            system[i, j] = x * of_p + rest * of_q
            system[e, j] = net * (of_p - of_q)
            response[i, j] = spread * (of_p - of_q)
        system[i, i] += x * (1 + RIDGE)
        system[i, e] += rest * (1 + RIDGE)
        system[e, i] -= tau
        system[e, e] += tau
        response[i, i] += spread
        response[i, e] -= spread
        sides[0, i] = -math.log(total)
        sides[0, e] = tau * logit - gains[i]
        for r in range(len(rows)):
            sides[1 + r, e] = rows[r, i]
    return system, sides, response
