"""From a witness to a linear cut. docs/certificates.md derives each.

A witness only steers: it yields a matrix B or T, in double precision, and the inequality that is then
evaluated holds for any B or T. So nothing here trusts an eigenvector, and nothing is optimised.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.linalg import lapack

from mesp_bnc.certificate.arithmetic import DOUBLE, Double, Numbers, nominal_rounding
from mesp_bnc.certificate.reader import Record
from mesp_bnc.certificate.reduced import IN, OUT, ROW_ENTRIES, Reduced
from mesp_bnc.problem.arrays import Floats, Indices

SPECTRAL_KINDS = ("gamma", "augmented", "complement", "augmented-complement")
KINDS = ("hadamard", "scaled-linx", *SPECTRAL_KINDS)

LARGEST_ORDER = 10_000  # of a matrix that is factorised
PROBE_ENTRIES = 1_000_000  # at a time

# μ stays this many rounding errors above 0, and an inverse loses at most this of a log-determinant,
# so that margins of the first order hold.
NOISE_CLEARANCE, INVERSE_ERROR = 100.0, 1e-3

WIDEST_LOG_WEIGHT = 300.0  # keeps squared lengths clear of underflow

# Where linx's ridge moves log det M by more than this, rounding moves the cut too, and the solver may have
# been lucky. Half and twice the ridge are then tried as well: either moves it further than any luck.
FELT_RIDGE = 1e-5

# How far a probe of a linx cut stretches. Any stretch is valid; these are the ones that the format relies on.
STRETCH_SHARE, MOST_STRETCH = 0.3, 8.0

# Given candidates that are fixed to one side: what each other candidate gains if it is out, and if it is in,
# and what the constant gains.
Probe = Callable[[int, Indices], tuple[Numbers | None, Numbers | None, Any]]


@dataclass
class Cut:
    """score(S) <= constant + Σ_S gains, for each choice S of ``size`` free candidates that meets the rows."""

    constant: Any
    gains: Numbers
    size: int
    probes: Sequence[Probe] = ()

    def __post_init__(self) -> None:
        self.ranked = np.sort(self.gains)[::-1]
        self.bound = float(self.constant + self.ranked[: self.size].sum())
        if not math.isfinite(self.bound + self.ranked[-1]):
            raise np.linalg.LinAlgError("the cut overflows")

    def children(self, side: int, positions: Indices, enough: float) -> Floats:
        """Bounds with each of these candidates on that side. Those above ``enough`` are probed."""
        gains = self.gains[positions]
        costs = self.ranked[self.size - 1] - gains if side == IN else gains - self.ranked[self.size]
        bounds: Floats = self.bound - np.maximum(np.asarray(costs, dtype=float), 0)
        for probe in self.probes:
            high, step = (bounds > enough).nonzero()[0], 1 + PROBE_ENTRIES // len(self.gains)
            for start in range(0, len(high), step):
                batch = high[start : start + step]
                bounds[batch] = np.fmin(bounds[batch], self._probed(probe, side, positions[batch]))
        return bounds

    def _probed(self, probe: Probe, side: int, positions: Indices) -> Floats | float:
        if_out, if_in, rise = probe(side, positions)
        if if_out is None and if_in is None:
            return math.inf
        own = np.arange(len(positions)), positions
        others, total = self.gains, self.constant + rise + side * self.gains[positions]
        if if_out is not None:
            if_out[own] = 0
            others, total = others - if_out, total + if_out.sum(axis=1)
        if if_in is not None:
            others = others + if_in
        others[own] = -math.inf
        others.sort(axis=1)
        return np.asarray(total + others[:, len(self.gains) - self.size + side :].sum(axis=1), dtype=float)


def cuts_of(node: Reduced, step: Record) -> list[Cut]:
    """As a rule there is one. Raises LinAlgError if the witness gives none."""
    kind, arithmetic, order = step.text("by"), node.arithmetic, len(node.free)
    if not node.diagonal.min() > 0:
        raise np.linalg.LinAlgError("a free candidate has no variance left")
    if kind not in ("hadamard", "gamma") and order > LARGEST_ORDER:
        step.refuse(f"{kind} takes at most {LARGEST_ORDER:,} candidates")
    if kind == "hadamard":
        cuts = [Cut(0.0, arithmetic.log(node.diagonal), node.size)]
    elif kind == "scaled-linx":
        cuts = list(_linx_cuts(node, step.floats("weights", 2 * order)))
    else:
        x, shift = step.floats("x", order).clip(0, 1), step.number("shift")
        if shift < 0 or (shift and "augmented" not in kind):
            step.refuse(f"{kind} cannot have the shift {shift:g}")
        if "complement" in kind:
            cuts = [_complement(node, x, shift)]
        else:
            shift = shift and _safe_shift(node.entries, shift, arithmetic)
            cuts = [_spectral(node.rows, node.diagonal, node.size, x, shift, arithmetic)]
    return [_completed(cut, node, step) for cut in cuts]


def _completed(cut: Cut, node: Reduced, step: Record) -> Cut:
    """With the score of those that are chosen, the side constraints, and a margin for its sums."""
    constant, gains = cut.constant + node.offset, cut.gains
    if step.has("rows"):
        uses, room = combined_row(node, step)
        constant, gains = constant + room, gains - uses
    summing = DOUBLE.rounding(0) * (abs(node.offset) + abs(constant) + np.abs(gains).sum())
    return Cut(constant + summing, gains, node.size, cut.probes)


def combined_row(node: Reduced, step: Record) -> tuple[Numbers, Any]:
    """λ'A on the free candidates, and what ``chosen`` leaves of λ'b, with a margin."""
    rows, of = node.problem.rows, node.arithmetic.of
    if rows is None:
        step.refuse("there are multipliers, but no side constraints")
    numbers = step.indices("rows", len(rows))
    if len(numbers) > math.ceil(ROW_ENTRIES / len(node.free)):
        step.refuse(f"a cut's side constraints may have {ROW_ENTRIES:,} entries")
    multipliers = step.floats("multipliers", len(numbers))
    if np.any(multipliers < 0):
        step.refuse("a multiplier is negative")
    room = rows.room(node.chosen)[numbers]
    error = DOUBLE.rounding(len(numbers)) * (multipliers @ (np.abs(room) + len(node.free)))
    return of(multipliers) @ rows.block(numbers, node.free), of(multipliers) @ room + error


def _safe_shift(entries: Numbers, shift: float, arithmetic: Double) -> float:
    """The shift, lowered unless it is surely under the smallest eigenvalue as this machine finds it."""
    identity, error = np.eye(len(entries)), DOUBLE.rounding(len(entries)) * float(entries.trace())
    for _ in range(2):
        with suppress(np.linalg.LinAlgError):
            arithmetic.cholesky(entries - (shift + error) * identity)
            return shift
        least = np.linalg.eigvalsh(np.asarray(entries, dtype=float))[0]
        shift = max(min(shift, float(least) - 2 * error), 0.0)
    return 0.0


def _spectral(
    rows: Callable[[Indices], Numbers],
    diagonal: Numbers,
    size: int,
    x: Floats,
    shift: float,
    arithmetic: Double,
) -> Cut:
    """With K = C - tI, D = I - B'KB and G = (K - KBB'K) / μ, for any μ > 0 and any B of up to s columns:

    log det C_S <= s log μ - log det D + Σ_S log G_jj, if t = 0;
    log det C_S <= s log μ - log det D - s + t (s - tr B'KB) / μ + Σ_S G_jj.
    """
    support = x.nonzero()[0]
    if len(support) > LARGEST_ORDER:
        raise np.linalg.LinAlgError(f"x has more than {LARGEST_ORDER:,} entries above 0")
    shifted = rows(support)
    shifted[np.arange(len(support)), support] -= shift
    basis, mu, scale = _steer(np.asarray(shifted[:, support], dtype=float), x[support], size, shift)
    projections = basis.T @ shifted
    overlap = projections[:, support] @ basis
    rounding = arithmetic.rounding(len(support))
    constant = size * arithmetic.log(arithmetic.of(np.array([mu])))[0] + 2 * size * rounding * scale / mu
    if len(overlap):
        constant -= arithmetic.log_det(arithmetic.cholesky(np.eye(len(overlap)) - overlap))
    errors = 2 * rounding * diagonal
    lengths = np.maximum(diagonal - shift - (projections * projections).sum(axis=0), 0) + errors
    if shift:
        return Cut(constant - size + shift * (size - overlap.trace()) / mu, lengths / mu, size)

    def probe(side: int, positions: Indices) -> tuple[None, Numbers | None, float]:
        if side == OUT:
            return None, None, 0.0
        roots, doubts = lengths**0.5, (errors / lengths) ** 0.5
        products = rows(positions) - projections[:, positions].T @ projections
        cosines = products / roots / roots[positions, None]
        return None, arithmetic.log(_share(cosines, doubts * doubts[positions, None], arithmetic)), 0.0

    return Cut(constant, arithmetic.log(lengths / mu), size, [probe])


def _steer(shifted: Floats, x: Floats, size: int, shift: float) -> tuple[Floats, float, float]:
    """The B and μ of the Γ bound at x, from the eigenpairs of X^½ K X^½; and the scale of its rounding."""
    roots = np.sqrt(x)
    gram = shifted * roots[:, None] * roots
    scale = float(gram.trace()) + shift * size
    floor = NOISE_CLEARANCE * nominal_rounding(len(x)) * scale
    if not len(x):
        return gram, max(shift, floor, 1e-150), scale
    values, vectors, failed = lapack.dsyevd(gram.T, lower=1)
    if failed:
        raise np.linalg.LinAlgError("the eigenvalues did not converge")
    most = min(size - 1, len(x))
    tails = np.append(np.maximum(values, 0).cumsum()[::-1], 0)[: most + 1]
    means = tails / np.arange(size, size - most - 1, -1)
    values, vectors = values[::-1][:most], vectors[:, ::-1]
    k = int(np.append(values > np.maximum(means[:most], floor), False).argmin())
    mu = max(shift + float(means[k]), floor, 1e-150)
    stretches = np.sqrt(np.maximum(1 - mu / (values[:k] + shift), 0) / values[:k])
    return roots[:, None] * vectors[:, :k] * stretches, mu, scale


def _complement(node: Reduced, x: Floats, shift: float) -> Cut:
    """det C_S = det C · det (C^-1)_T, where T holds those that are left out."""
    arithmetic, order = node.arithmetic, len(node.free)
    factor = arithmetic.cholesky(node.entries)
    root = arithmetic.invert(factor)
    inverse = root.T @ root
    error = 2 * arithmetic.rounding(order) * (inverse.diagonal() @ node.diagonal)
    if not error < INVERSE_ERROR:
        raise np.linalg.LinAlgError("the matrix is too near singular to be inverted")
    inverse.flat[:: order + 1] *= 1 + nominal_rounding(order)
    shift = shift and _safe_shift(inverse, shift, arithmetic)
    rest = _spectral(inverse.__getitem__, inverse.diagonal(), order - node.size, 1 - x, shift, arithmetic)
    constant = rest.constant + rest.gains.sum() + arithmetic.log_det(factor) + error

    def probe(side: int, positions: Indices) -> tuple[Numbers | None, Numbers | None, Any]:
        if_out, if_in, rise = rest.probes[0](1 - side, positions)
        return if_in, if_out, rise

    return Cut(constant, -rest.gains, node.size, [probe] if rest.probes else [])


def _linx_cuts(node: Reduced, log_weights: Floats) -> Iterator[Cut]:
    """T is the inverse Cholesky factor of M = R Diag(w) R + Diag(u), with a ridge."""
    order, scales = len(node.free), node.diagonal**-0.5
    correlations = node.entries * scales[:, None] * scales
    own = log_weights.reshape(2, order) + np.log(np.asarray(node.diagonal, dtype=float)) * [[1], [-1]]
    w, u = np.exp(own.clip(-WIDEST_LOG_WEIGHT, WIDEST_LOG_WEIGHT))
    weighted = np.asarray(correlations, dtype=float) * np.sqrt(w)[:, None]
    metric = weighted.T @ weighted
    ridge = nominal_rounding(order) * metric.diagonal()
    transform = DOUBLE.invert(DOUBLE.cholesky(metric + np.diag(u + ridge)))
    yield _linx(node, correlations, node.arithmetic.of(transform), np.append(u, w))
    if (transform * transform).sum(axis=0) @ ridge > FELT_RIDGE:
        for times in (2, 0.5):
            with suppress(np.linalg.LinAlgError):
                transform = DOUBLE.invert(DOUBLE.cholesky(metric + np.diag(u + times * ridge)))
                yield _linx(node, correlations, node.arithmetic.of(transform), np.append(u, w))


def _linx(node: Reduced, correlations: Numbers, transform: Numbers, weights: Floats) -> Cut:
    """With R the correlations, det R_S is the determinant of the columns r_j (j in S) and e_j (j not in S).

    So for any triangular T: log det R_S <= -log det T + Σ_S log |T r_j| + Σ_rest log |T e_j|.
    """
    arithmetic, order = node.arithmetic, len(node.free)
    columns = np.concatenate([transform.T, correlations @ transform.T])  # by side, one a row
    lengths = (columns * columns).sum(axis=1) ** 0.5
    rounding = arithmetic.rounding(order)
    product_error = rounding * lengths[:order].sum()
    lengths[order:] += product_error
    doubts = np.concatenate([np.zeros(order), product_error / lengths[order:]]) + rounding

    leverages = weights * np.asarray(lengths, dtype=float) ** 2

    def cosines_of(some: Indices) -> Numbers:
        cosines: Numbers = (columns[some] / lengths[some, None]) @ columns.T / lengths
        return cosines

    def probe(side: int, positions: Indices, share: float) -> tuple[Numbers, Numbers, Any]:
        """Project the fixed column a out, and stretch along r = b - (a·b) a, where b is its partner."""
        fixed, partners = positions + side * order, positions + (1 - side) * order
        cosines, both_doubts = cosines_of(fixed), doubts[fixed] + doubts[partners]
        shares = _share(cosines, doubts + doubts[fixed, None], arithmetic)
        if not share:
            halves = arithmetic.log(shares) / 2
            return halves[:, :order], halves[:, order:], 0.0
        overlaps = cosines[np.arange(len(fixed)), partners]
        apart = np.maximum(1 - np.asarray(overlaps, dtype=float) ** 2, 1e-6)
        held = apart * leverages[partners] / (leverages[partners] + leverages[fixed])
        stretches = np.minimum(share * held / np.maximum(1 - held, 1e-6), MOST_STRETCH) / apart
        along = np.abs(cosines_of(partners) - overlaps[:, None] * cosines)
        shares += stretches[:, None] * (along + 2 * (both_doubts[:, None] + doubts)) ** 2
        volumes = 1 + stretches * np.maximum(1 - overlaps * overlaps - 4 * both_doubts, 0)
        halves = arithmetic.log(shares) / 2
        return halves[:, :order], halves[:, order:], -arithmetic.log(volumes) / 2

    constant = arithmetic.log(lengths[:order] / transform.diagonal()).sum() + 2 * order * rounding
    gains = arithmetic.log(lengths[order:] / lengths[:order] * node.diagonal)
    return Cut(constant, gains, node.size, [partial(probe, share=share) for share in (STRETCH_SHARE, 0.0)])


def _share(cosines: Numbers, doubts: Numbers, arithmetic: Double) -> Numbers:
    """An upper bound on 1 - cos²: what a vector keeps of its length² beside another (Fischer)."""
    surely = np.maximum(np.abs(cosines) - doubts, 0)
    share: Numbers = np.maximum(1 - surely * surely, 0) + 4 * arithmetic.epsilon
    return share
