"""Which bound a node gets. Children inherit the kind that won, and the others get a rematch now and then."""

import math
from dataclasses import replace

import numpy as np

from mesp_bnc.bounds.cluster.rounds import starting_work
from mesp_bnc.bounds.cut import Witness, hadamard_cut
from mesp_bnc.bounds.kinds import BOUNDS, families_of
from mesp_bnc.bounds.protocol import Request
from mesp_bnc.bounds.tighten import Effort, Tightened, tighten
from mesp_bnc.linalg.routines import lapack
from mesp_bnc.problem.node import Node
from mesp_bnc.search.tuning import Tuning
from mesp_bnc.support.stop import Stop

ROOT_EFFORT = Effort(steps=40, accuracy=1e-7, share=0.02, patience=5)
NODE_EFFORT = Effort(steps=8, accuracy=1e-7, share=0.7, patience=3)
RIVAL_EFFORT = Effort(steps=16, accuracy=1e-7, share=0.2, patience=3)

# Up to this order, and up to this many times the size, linx and the complement are worth a try.
RIVAL_ORDER, RIVAL_RATIO = 400, 4

# A shift helps if it is this share of a typical variance; the plain Γ has the sharper probing.
USEFUL_SHIFT, SHIFTED_ORDER = 0.005, 2_500

# At equal gaps, linx has the sharpest probing and so the smallest tree. The others' gaps count for more.
HANDICAPS = {
    "augmented": 1.15,
    "augmented-complement": 1.45,
    "complement": 1.25,
    "gamma": 1.1,
    "hadamard": 2.0,
    "cluster": 2.0,
    "cluster-gamma": 2.0,
}
CLUSTER_HANDICAP_WITH_ROWS = 3.5  # the part of a gap that rows leave is slow to close

SHORTEST_WAIT, LONGEST_WAIT = 8, 512  # nodes between rematches

# The cluster bound is dear to start. It is tried where the gap foretells a tree that costs more than that,
# which grows by a factor e with each so much of gap; below the root, for no more than this share of the work.
CHALLENGE_SHARE = 0.05
CHALLENGES = {"logdet": (0.11, 250), "mutual-information": (0.025, 500)}  # that gap, and the largest order
CLUSTERED = ("cluster", "cluster-gamma")
MANY_PICKS = 25  # with fewer, a cluster of Γ holds too few picks to gain

# Within all of these, sweeps end the tree sooner than the cluster bound's compiled loops could be loaded.
SMALL_ORDER, SMALL_SIZE, SMALL_GAP = 64, 12, 0.7


class Chooser:
    def __init__(self, tuning: Tuning, stop: Stop) -> None:
        self.tuning, self.stop = tuning, stop
        self.work = self.lost_work = 0.0
        self.wait = self.countdown = 4 * SHORTEST_WAIT

    def bound(self, node: Node, start: Witness | None, target: float, depth: int) -> Tightened:
        """A cut for the node. If every kind fails, it is Hadamard's."""
        if node.hadamard_bound <= target:
            return _plain(node)
        inherited = start.kind if start is not None and start.kind in self.tuning.kinds else None
        best = None
        self.countdown -= 1
        is_due = depth == 0 or (self.tuning.rematches and (depth <= 2 or self.countdown <= 0))
        effort = ROOT_EFFORT if depth == 0 else RIVAL_EFFORT
        if inherited is not None:
            best = self._run(node, inherited, start, target, effort if is_due else NODE_EFFORT)
        if best is None or (is_due and not _closes(best, target)):
            best = self._rematch(node, best, start, target, effort)
        for kind in CLUSTERED:
            if best is None and kind in self.tuning.kinds:
                best = self._run(node, kind, None, target, effort)
        if best is None:
            return _plain(node)
        if not _closes(best, target) and node.hadamard_bound < _to_beat(best, "hadamard", target):
            plain = _plain(node)
            plain.cut.x = best.cut.x
            return plain
        return best

    def challenge(self, holder: Tightened, target: float, depth: int) -> Tightened | None:
        """A cluster bound, if it is worth a try at a node that is about to branch, and wins."""
        node, gap = holder.cut.node, holder.cut.bound - target
        if not depth and node.matrix.n <= SMALL_ORDER and node.size <= SMALL_SIZE and gap < SMALL_GAP:
            return None
        for kind, cost in _challengers(node, holder.cut.kind, gap):
            if kind not in self.tuning.kinds or self.stop.reached():
                continue
            if depth and not (self.tuning.rematches and self.lost_work + cost <= CHALLENGE_SHARE * self.work):
                return None
            effort = replace(
                RIVAL_EFFORT if depth else ROOT_EFFORT, useless_above=_to_beat(holder, kind, target)
            )
            rival = self._run(node, kind, holder.cut.witness(), target, effort)
            if rival is not None and _merit(rival, target) < _merit(holder, target):
                return rival
            self.lost_work += cost
        return None

    def _rematch(
        self, node: Node, holder: Tightened | None, start: Witness | None, target: float, effort: Effort
    ) -> Tightened | None:
        best = holder
        for family in families_of(node.objective):
            if best is not None and (_closes(best, target) or self.stop.reached()):
                break
            kind = self._kind_in(family, node, needed=best is None)
            if kind is None or (holder is not None and kind == holder.cut.kind):
                continue
            if best is not None:
                start, effort = (
                    best.cut.witness(),
                    replace(effort, useless_above=_to_beat(best, kind, target)),
                )
            rival = self._run(node, kind, start, target, effort)
            if rival is not None and (best is None or _merit(rival, target) < _merit(best, target)):
                best = rival
        self.wait = min(2 * self.wait, LONGEST_WAIT) if best is holder else max(self.wait // 4, SHORTEST_WAIT)
        self.countdown = self.wait
        return best

    def _kind_in(self, family: str, node: Node, needed: bool) -> str | None:
        """The member of a family of bounds that suits this node, if any."""
        allowed = [kind for kind in self.tuning.kinds if kind in BOUNDS[node.objective]]
        affordable = node.matrix.n <= max(RIVAL_ORDER, RIVAL_RATIO * node.size)
        if family == "gamma":
            shifts = "augmented" in allowed and ("gamma" not in allowed or _shift_helps(node))
            kind = "augmented" if shifts else "gamma"
        elif not (needed or affordable):
            return None
        elif family != "complement":
            kind = family
        elif (not needed and 3 * node.size < len(node.free)) or node.complement is None:
            return None
        else:
            shifts = "complement" not in allowed or _shift_helps(node.complement)
            kind = "augmented-complement" if shifts and "augmented-complement" in allowed else "complement"
        return kind if kind in allowed else None

    def _run(
        self, node: Node, kind: str, start: Witness | None, target: float, effort: Effort
    ) -> Tightened | None:
        found = tighten(kind, Request(node, start, target, self.stop, self.tuning.cluster_size), effort)
        if found is not None:
            self.work += found.work
        return found


def _challengers(node: Node, holder: str, gap: float) -> list[tuple[str, float]]:
    """The cluster bounds that may pay for their start here, each with the work that this takes."""
    if holder in CLUSTERED or node.objective not in CHALLENGES:
        return []
    order, (gap_per_e, largest) = node.matrix.n, CHALLENGES[node.objective]
    costs = [("cluster", starting_work(order))] if order <= largest else []
    if (
        holder == "gamma"
        and node.objective == "logdet"
        and node.size >= MANY_PICKS
        and order > 3 * node.size // 2
    ):
        costs.append(("cluster-gamma", 50_000 + 6 * order * node.size))
    return [(kind, cost) for kind, cost in costs if gap_per_e * math.log(cost / 1500) < gap < math.inf]


def _plain(node: Node) -> Tightened:
    cut = hadamard_cut(node)
    return Tightened(cut, 0, cut.bound)


def _closes(found: Tightened, target: float) -> bool:
    return found.refuted or found.cut.bound <= target


def _shift_helps(node: Node) -> bool:
    if node.matrix.n > SHIFTED_ORDER:
        return False
    typical = np.sort(node.matrix.diagonal)[-node.size - node.pinned]
    # A corner of a large matrix usually shows that it does not.
    for order in sorted({min(node.matrix.n, RIVAL_ORDER), node.matrix.n}):
        shifted = node.matrix.principal(np.arange(order))
        shifted.flat[:: order + 1] -= USEFUL_SHIFT * typical
        if lapack.dpotrf(shifted.T, lower=1, overwrite_a=1, clean=0)[1]:
            return False
    return True


def _to_beat(best: Tightened, kind: str, target: float) -> float:
    """The bound with which this kind would draw level."""
    return (
        best.cut.bound
        if target == -math.inf
        else target + _merit(best, target) / _handicap(kind, best.cut.node)
    )


def _merit(found: Tightened, target: float) -> float:
    """Less is better."""
    if found.refuted:
        return -math.inf
    if target == -math.inf:
        return found.cut.bound
    return (found.cut.bound - target) * _handicap(found.cut.kind, found.cut.node)


def _handicap(kind: str, node: Node) -> float:
    has_rows = kind == "cluster" and node.objective == "logdet" and len(node.limits.room) > 0
    return CLUSTER_HANDICAP_WITH_ROWS if has_rows else HANDICAPS.get(kind, 1)
