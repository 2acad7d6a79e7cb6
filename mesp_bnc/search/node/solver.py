"""What happens at one node: deduce, bound, fix, and then close it or branch."""

import math
from dataclasses import replace

import numpy as np

from mesp_bnc.bounds.cut import Cut, Witness
from mesp_bnc.bounds.tighten import Tightened
from mesp_bnc.certificate.journal import Journal
from mesp_bnc.problem.node import IN, OUT, Node
from mesp_bnc.problem.objectives.protocol import Orbit
from mesp_bnc.problem.problem import Problem
from mesp_bnc.search import work
from mesp_bnc.search.incumbents import Incumbents
from mesp_bnc.search.node.chooser import Chooser
from mesp_bnc.search.node.deductions import all_alike, ruled_out_by_rows, twins_of
from mesp_bnc.search.node.improver import Improver
from mesp_bnc.search.node.walker import Walker
from mesp_bnc.search.subproblem import Subproblem
from mesp_bnc.search.sweep import Sweep, sweepable
from mesp_bnc.search.tuning import Tuning
from mesp_bnc.support.arrays import Indices, Mask
from mesp_bnc.support.stop import Stop

# The node is bounded again, in place of branching, when its fixings move x by this much in all.
MOVED_ENOUGH = 0.25

# A subtree is swept if it is small, by the number of its subsets with two picks fewer. What counts as small
# grows with each sweep that ends within its budget, and shrinks with each that does not.
SMALL_AT_FIRST, SMALL_AT_LEAST, SMALL_AT_MOST = 1e4, 300.0, 1e6
SWEEP_BUDGET = 3_000.0


class NodeSolver:
    """``closed_bound`` is the highest bound of any region that it has set aside."""

    def __init__(
        self,
        problem: Problem,
        incumbents: Incumbents,
        tuning: Tuning,
        stop: Stop,
        journal: Journal,
        seed: int,
    ) -> None:
        self.problem, self.incumbents, self.tuning = problem, incumbents, tuning
        self.stop, self.journal = stop, journal
        self.chooser = Chooser(tuning, stop)
        self.improver = Improver(problem, incumbents, stop, seed)
        self.walker = Walker(problem, incumbents, stop, prices_rows=not journal.kept)
        self.closed_bound = -math.inf
        self.nodes = 0
        self._work = 0.0
        self._small = SMALL_AT_FIRST

    @property
    def work(self) -> float:
        return self._work + self.chooser.work + self.improver.work + self.walker.work

    def process(self, region: Subproblem) -> list[Subproblem]:
        """The parts of the region that are still open."""
        if self.is_done_with(region.bound):
            return []
        self.nodes += 1
        parts = self._step(region)
        while len(parts) == 1 and parts[0].path == region.path and not self.stop.reached():
            parts = self._step(parts[0])
        return [part for part in parts if not self.is_done_with(part.bound)]

    def is_done_with(self, bound: float) -> bool:
        if bound > self.incumbents.target:
            return False
        self.closed_bound = max(self.closed_bound, bound)
        return True

    def _step(self, region: Subproblem) -> list[Subproblem]:
        """One argument about the region. It closes the region, shrinks it or splits it."""
        self._work += work.of_node(min(len(region.free), 700))
        wanted = self.problem.size - len(region.chosen)
        if not 0 < wanted < len(region.free):
            self.incumbents.offer(self.problem, np.append(region.chosen, region.free[: max(wanted, 0)]))
            self.journal.close(region.path, "leaf")
            return []
        if self.tuning.twins and self.incumbents.count == 1 and all_alike(self.problem, region):
            return self._step(self._first_of_twins(region, wanted))
        node = self.problem.node(region.chosen, region.free)
        if node is None:
            self.journal.close(region.path, "singular")
            return []
        if len(node.free) < len(region.free):
            self.journal.fix(
                region.path, "singular", np.setdiff1d(region.free, node.free, assume_unique=True)
            )
            region = replace(region, free=node.free)
            if len(node.free) == wanted:
                return [region]
        if len(node.limits.room) and (impossible := ruled_out_by_rows(node)).any():
            if impossible.all(axis=0).any():
                self.journal.close(region.path, "rows")
                return []
            self.journal.fix(region.path, "rows", node.free[impossible[IN]], node.free[impossible[OUT]])
            return [_fixed(region, impossible)]
        if self._swept(region, node):
            return []
        if self.tuning.sweeps and self.walker.closes(region, node, self.work):
            self.is_done_with(min(self.incumbents.target, region.bound))
            self.journal.sweep(region.path, node.free, self.incumbents.target)
            return []
        found = self.chooser.bound(node, region.witness, self.incumbents.target, region.depth)
        return self._bounded(region, node, found)

    def _first_of_twins(self, region: Subproblem, wanted: int) -> Subproblem:
        """Where all are twins, the first will do: each branch that leaves one out is empty."""
        path, free, plain = region.path, region.free, Witness("hadamard", region.free, np.empty(0))
        for position in range(wanted):
            self.journal.branch(path, plain, free[position], twins=free[position + 1 :])
            self.journal.close(2 * path + OUT, "leaf")
            path = 2 * path + IN
        return Subproblem(np.append(region.chosen, free[:wanted]), free[wanted:], region.bound, path=path)

    def _swept(self, region: Subproblem, node: Node) -> bool:
        small = node.size <= 12 and math.comb(len(node.free), max(node.size - 2, 0)) <= self._small
        if not (self.tuning.sweeps and small and sweepable(node, self.incumbents.target)):
            return False
        sweep = Sweep.of(node)
        self.advance(sweep, region, node, SWEEP_BUDGET)
        self._small = min(max(self._small * (1.2 if sweep.done else 0.3), SMALL_AT_LEAST), SMALL_AT_MOST)
        return sweep.done

    def advance(self, sweep: Sweep, region: Subproblem, node: Node, budget: float) -> None:
        """Sweep on, and close the region if that finishes it."""

        def offer(picks: Indices) -> None:
            self.incumbents.offer(self.problem, np.append(region.chosen, picks))

        self._work -= sweep.work
        sweep.advance(node, lambda: self.incumbents.target, offer, budget, self.stop)
        self._work += sweep.work
        if sweep.done:
            self.is_done_with(min(self.incumbents.target, region.bound))
            self.journal.sweep(region.path, node.free[sweep.order], self.incumbents.target, sweep.table)

    def _bounded(self, whole: Subproblem, node: Node, found: Tightened) -> list[Subproblem]:
        cut, witness = found.cut, found.cut.witness()
        if found.refuted:
            self.journal.refute(whole.path, witness)
            return []
        region = replace(whole, bound=min(whole.bound, cut.bound), witness=witness)
        if cut.favourite is not None and region.bound > self.incumbents.target:
            self.incumbents.offer(self.problem, np.append(region.chosen, node.free[cut.favourite]))
        if self.tuning.heuristics and region.bound > self.incumbents.target:
            self.improver.note(region.chosen, node.free, cut.x)
            if region.depth == 0:
                self.improver.at_root(region.bound)
        if self.is_done_with(region.bound):
            self.journal.close(region.path, cut.kind, witness)
            return []

        target = self.incumbents.target
        children = cut.children(target if self.tuning.probing else -math.inf)
        pruned = children <= target
        if (hopeless := pruned.all(axis=0)).any():
            position = int(hopeless.argmax())
            self.is_done_with(float(children[:, position].max()))
            self.journal.branch(region.path, witness, node.free[position])
            return []
        outs, ins = node.free[pruned[IN]], node.free[pruned[OUT]]
        if len(outs) or len(ins):
            self.is_done_with(float(children[pruned].max()))
            region = _fixed(region, pruned)
            moved = cut.x @ pruned[IN] + (1 - cut.x) @ pruned[OUT]
            settled = not 0 < node.size - len(ins) < len(region.free)
            if settled or moved >= MOVED_ENOUGH or (region.depth == 0 and len(outs) > 0.1 * len(node.free)):
                self.journal.fix(region.path, cut.kind, outs, ins, witness)
                return [region]

        if (stronger := self.chooser.challenge(found, target, region.depth)) is not None:
            return self._bounded(whole, node, stronger)
        position = self._branching_position(cut, ~(pruned[OUT] | pruned[IN]))
        candidate, (twins, symmetries) = node.free[position], self._orbit(region, node, position)
        self.journal.branch(region.path, witness, candidate, outs, ins, twins, symmetries)
        rest = region.free[region.free != candidate]
        without = np.setdiff1d(rest, twins, assume_unique=True) if len(twins) else rest
        bound_out, bound_in = np.minimum(children[:, position], region.bound).tolist()
        if len(twins):  # that child stands for theirs too, and a checker may not find them exactly alike
            bound_in = region.bound
        return [
            Subproblem(
                region.chosen, without, bound_out, cut.start_for(position, OUT), 2 * region.path + OUT
            ),
            Subproblem(
                np.append(region.chosen, candidate),
                rest,
                bound_in,
                cut.start_for(position, IN),
                2 * region.path + IN,
            ),
        ]

    def _branching_position(self, cut: Cut, unfixed: Mask) -> int:
        scores = cut.branching_scores() if self.tuning.interaction_branching else cut.x * (1 - cut.x)
        return int(np.where(unfixed, np.fmax(scores, 0), -1).argmax())

    def _orbit(self, region: Subproblem, node: Node, position: int) -> Orbit:
        """Those that leave with the branching candidate. The K best subsets may be twins, so not there."""
        variances = node.matrix.diagonal[node.pinned :]
        alike = np.abs(variances - variances[position]) <= 1e-9 * variances[position]
        alike[position] = False
        if not (self.tuning.twins and alike.any()):
            return Orbit(node.free[:0])
        problem, candidate, alone = self.problem, node.free[position], self.incumbents.count == 1
        orbit = problem.criterion.orbit(
            problem.matrix, problem.rows, region.chosen, region.free, candidate, alone
        )
        if orbit is not None or not alone:
            return orbit or Orbit(node.free[:0])
        suspects = np.intersect1d(node.free[alike], region.free, assume_unique=True)
        return Orbit(twins_of(problem, candidate, suspects, np.append(region.chosen, region.free)))


def _fixed(region: Subproblem, pruned: Mask) -> Subproblem:
    """The region without the children that are pruned."""
    chosen = np.append(region.chosen, region.free[pruned[OUT]])
    return replace(region, chosen=chosen, free=region.free[~pruned.any(axis=0)])
