"""Checks a certificate against a matrix. docs/certificates.md gives the argument in full."""

import heapq
import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mesp_bnc.certificate.arithmetic import DOUBLE, Precise
from mesp_bnc.certificate.header import stated_blocks
from mesp_bnc.certificate.reader import Record, RefusalError, read_claim, read_steps
from mesp_bnc.certificate.replay import LARGEST_ORDER, LARGEST_SIZE
from mesp_bnc.certificate.tree import ROOT, Bound, Leaf, Region, Tree
from mesp_bnc.problem.arrays import Floats, Indices
from mesp_bnc.problem.problem import Problem

# How far the checker's numbers may be from the claim's, since no two machines round alike.
# It weakens no statement: what is reported is always the checker's own number.
BOUND_TOLERANCE, VALUE_TOLERANCE = 1e-6, 1e-8


@dataclass(frozen=True)
class Proved:
    """No subset that counts has a value above ``bound``, which is -inf if there is none."""

    subset: Indices | None
    value: float | None
    bound: float
    nodes: int
    rechecked: int


def check(path: Path, header: Record, problem: Problem, recheck: int) -> Proved:
    """Raises RefusalError unless the steps prove the claim."""
    precise = Precise() if recheck else None
    blocks = stated_blocks(header, problem)
    longest = 1000 + 100 * problem.n + 11 * min(problem.n, LARGEST_ORDER) * min(problem.size, LARGEST_SIZE)
    longest += 0 if problem.rows is None else 40 * len(problem.rows)
    claim = read_claim(path, longest)
    subset, value = _claimed_subset(claim, problem, precise)
    claimed = claim.number("bound") if claim.has("bound") else -math.inf

    with np.errstate(all="ignore"):
        parts = Parts(problem, blocks, claimed - problem.value(0.0), recheck)
        for step in read_steps(path, longest):
            parts.tree_of(step).follow(step)
        for tree in parts.trees.values():
            tree.finish()
        rechecked = 0 if precise is None else parts.recheck(precise)
        score, sizes = parts.best_sum()
    bound = max(problem.value(score), -math.inf if value is None else value)
    if not bound <= claimed + BOUND_TOLERANCE:
        asserted = f"the bound {claimed:.9f}" if claim.has("bound") else "that there is no subset"
        raise RefusalError(f"it claims {asserted}, but proves only {bound:.9f}: see {parts.blame(sizes)}")
    return Proved(subset, value, bound, sum(tree.nodes for tree in parts.trees.values()), rechecked)


def _claimed_subset(
    claim: Record, problem: Problem, precise: Precise | None
) -> tuple[Indices | None, float | None]:
    if not (claim.has("subset") or claim.has("value")):
        return None, None
    subset = np.sort(claim.indices("subset", problem.n))
    if not problem.admits(subset):
        claim.refuse(f"the subset does not have {problem.size} members, or it breaks a constraint")
    score = problem.score(subset)
    if precise is not None and score > -math.inf:
        score = float(precise.log_det(precise.cholesky(precise.of(problem.matrix.principal(subset)))))
    value, claimed = problem.value(score), claim.number("value")
    if not abs(value - claimed) <= VALUE_TOLERANCE:
        claim.refuse(f"the subset has the value {value:.9f}, not {claimed:.9f}")
    return subset, value


class Parts:
    """A part is the choice of some number from one block. It has Hadamard's bound until a step names it."""

    def __init__(self, problem: Problem, blocks: list[Indices], claimed: float, kept: int) -> None:
        self.problem, self.kept = problem, kept
        self.enough = claimed if len(blocks) == 1 else -math.inf
        forced = [np.isin(block, problem.include) for block in blocks]
        self.roots = [(block[is_in], block[~is_in]) for block, is_in in zip(blocks, forced, strict=True)]
        self.hadamard = [self._hadamard(*root) for root in self.roots]
        self.trees: dict[tuple[int, int], Tree] = {}

    def tree_of(self, step: Record) -> Tree:
        part = step.fields.get("part")
        if not (isinstance(part, list) and list(map(type, part)) == [int, int]):
            step.refuse("part must be a block and a size")
        block, size = part
        if (block, size) not in self.trees:
            if not (0 <= block < len(self.roots) and 0 <= size <= self.problem.size):
                step.refuse("part names a block or a size that the problem does not have")
            table = self.hadamard[block]
            root = Region(*self.roots[block], Bound(float(table[size]) if size < len(table) else -math.inf))
            problem = self.problem
            if len(self.roots) > 1 or size != problem.size:
                problem = replace(problem, size=size, include=root.chosen)
            self.trees[block, size] = Tree(problem, root, self.enough, self.kept)
        return self.trees[block, size]

    def recheck(self, precise: Precise) -> int:
        """Recompute the leaves nearest to their part's bound. Where one comes out higher, that counts."""
        leaves = [(leaf, tree) for tree in self.trees.values() for leaf in tree.tightest]
        tightest = heapq.nlargest(self.kept, leaves, key=lambda of: of[0].value - of[1].highest[ROOT].value)
        for leaf, tree in tightest:
            assert leaf.again is not None
            tree.raise_to(Leaf(leaf.again(precise), leaf.path, f"{leaf.fate} and rechecked"))
        return len(tightest)

    def best_sum(self) -> tuple[float, list[int]]:
        """The highest sum of the parts' bounds over sizes that add up to s, and those sizes."""
        tables, s = [table.copy() for table in self.hadamard], self.problem.size
        for (block, size), tree in self.trees.items():
            if size < len(tables[block]):
                tables[block][size] = tree.verdict.value
        sums, takes = np.append(0.0, np.full(s, -math.inf)), []
        for table in tables:
            before, sums, taken = sums, np.full(s + 1, -math.inf), np.zeros(s + 1, dtype=np.int32)
            for size, bound in enumerate(table):
                totals = before[: s + 1 - size] + bound
                taken[size:][totals > sums[size:]] = size
                np.maximum(sums[size:], totals, out=sums[size:])
            takes.append(taken)
        sizes: list[int] = []
        for taken in reversed(takes):
            sizes.append(int(taken[s - sum(sizes)]))
        return float(sums[s]), sizes[::-1]

    def blame(self, sizes: list[int]) -> str:
        names = []
        for block, size in enumerate(sizes):
            leaf = tree.verdict if (tree := self.trees.get((block, size))) else Leaf(0, ROOT, "left open")
            of_part = f" of part [{block}, {size}]" if len(sizes) > 1 else ""
            if size:
                names.append(f"region {leaf.path:x}{of_part}, {leaf.fate}")
        return "; ".join(names[:8] + ["..."] * (len(names) > 8)) or "the subset"

    def _hadamard(self, chosen: Indices, free: Indices) -> Floats:
        """For each size up to s: a determinant is at most the product of the variances."""
        variances = self.problem.matrix.diagonal
        logs = np.log(np.concatenate([variances[chosen], np.sort(variances[free])[::-1]]))[
            : self.problem.size
        ]
        bounds: Floats = np.append(0.0, (logs + DOUBLE.rounding(len(logs)) * np.abs(logs)).cumsum())
        bounds[: len(chosen)] = -math.inf
        return bounds
