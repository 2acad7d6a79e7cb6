"""Follows the steps about one part. Each of its subsets always lies in a region, open or set aside."""

import heapq
import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from mesp_bnc.certificate.arithmetic import Double
from mesp_bnc.certificate.cuts import KINDS
from mesp_bnc.certificate.reader import Record
from mesp_bnc.certificate.reduced import IN, OUT
from mesp_bnc.certificate.steps import check_twins, finding_of
from mesp_bnc.problem.arrays import Indices
from mesp_bnc.problem.problem import Problem

APART, ROOT = 0, 1  # the paths of an argument that stands apart from the tree, and of the tree's root

_PATH = re.compile("[0-9a-f]+")
_FIELDS = frozenset(
    {"part", "path", "by", "outs", "ins", "branch", "twins", "closed"}
    | {"x", "shift", "weights", "rows", "multipliers", "order", "bar", "table"}
)


@dataclass(frozen=True, slots=True)
class Bound:
    value: float
    again: Callable[[Double], float] | None = None  # recomputes it in another arithmetic


@dataclass(frozen=True, slots=True)
class Region:
    """The subsets that hold all of ``chosen``, and take the rest from ``free``."""

    chosen: Indices
    free: Indices  # sorted
    bound: Bound


@dataclass(frozen=True, order=True)
class Leaf:
    """Subsets about which nothing more is said."""

    value: float
    path: int = field(compare=False)
    fate: str = field(compare=False)
    again: Callable[[Double], float] | None = field(default=None, compare=False)


class Tree:
    """``enough`` is a bound that need not be bettered. The ``kept`` tightest cuts can be rechecked."""

    def __init__(self, problem: Problem, root: Region, enough: float, kept: int) -> None:
        self.problem, self.enough, self.kept = problem, enough, kept
        self.open = {APART: Region(root.chosen, root.free, Bound(math.inf)), ROOT: root}
        self.highest = {APART: Leaf(-math.inf, APART, "empty"), ROOT: Leaf(-math.inf, ROOT, "empty")}
        self.tightest: list[Leaf] = []  # a heap
        self.nodes = 1

    def follow(self, step: Record) -> None:
        if unknown := step.fields.keys() - _FIELDS:
            step.refuse(f"no step has the field {min(unknown)[:40]!a}")
        if not _PATH.fullmatch(name := step.text("path")):
            step.refuse("path must be a number in hexadecimal")
        path = int(name, 16)
        if (region := self.open.pop(path, None)) is None:
            step.refuse(f"region {name[:80]} is not open, so a step is missing or out of place")
        line, step.place = step.place, f"{step.place} (region {name})"
        finding = finding_of(self.problem, region.chosen, region.free, step, self.enough)
        bound = self._lesser(region.bound, finding.bound, region, step)
        if step.fields.get("closed") is True:
            self._set_aside(bound, path, f"closed at {line}")
            return

        def highest_child(side: int, positions: Indices) -> Bound:
            bounds = finding.children(side, positions)
            return self._lesser(bound, float(bounds.max()), region, step, side, positions[[bounds.argmax()]])

        stays = np.ones(len(region.free), dtype=bool)

        def take(name: str, candidates: Indices) -> Indices:
            positions = region.free.searchsorted(candidates)
            if (
                positions.max() == len(stays)
                or not (stays[positions] & (region.free[positions] == candidates)).all()
            ):
                step.refuse(f"{name} names a candidate that is not free")
            stays[positions] = False
            return positions

        chosen, n = region.chosen, self.problem.n
        for name, side in (("outs", IN), ("ins", OUT)):
            if name in step.fields and len(fixed := step.indices(name, n)):
                self._set_aside(highest_child(side, take(name, fixed)), path, f"narrowed at {line}")
                chosen = chosen if side == IN else np.concatenate([chosen, fixed])
        if not step.has("branch"):
            self.open[path] = Region(chosen, region.free[stays], bound)
            return
        if path == APART:
            step.refuse("only the tree can branch")
        candidate = step.whole("branch", n - 1)
        position = take("branch", np.array([candidate]))
        rest = without = region.free[stays]
        if "twins" in step.fields and len(twins := step.indices("twins", n)):
            take("twins", twins)
            check_twins(self.problem, candidate, twins, np.append(chosen, rest), step)
            without = region.free[stays]
        self.open[2 * path + OUT] = Region(chosen, without, highest_child(OUT, position))
        self.open[2 * path + IN] = Region(np.append(chosen, candidate), rest, highest_child(IN, position))
        self.nodes += 2

    def finish(self) -> None:
        while self.open:
            path, region = self.open.popitem()
            self._set_aside(region.bound, path, "left open")

    def raise_to(self, leaf: Leaf) -> None:
        side = min(leaf.path, ROOT)
        self.highest[side] = max(self.highest[side], leaf)

    @property
    def verdict(self) -> Leaf:
        """The leaf that holds up the part's bound."""
        return min(self.highest[ROOT], self.highest[APART])

    def _set_aside(self, bound: Bound, path: int, fate: str) -> None:
        leaf = Leaf(bound.value, path, fate, bound.again)
        self.raise_to(leaf)
        if leaf.again is not None:
            (heapq.heappush if len(self.tightest) < self.kept else heapq.heappushpop)(self.tightest, leaf)

    def _lesser(self, known: Bound, value: float, region: Region, step: Record, *child: Any) -> Bound:
        if not value < known.value:  # a NaN proves nothing
            return known
        if not (self.kept and step.fields["by"] in KINDS and value > -math.inf):
            return Bound(value)
        return Bound(value, partial(_recomputed, self.problem, region.chosen, region.free, step, child))


def _recomputed(
    problem: Problem, chosen: Indices, free: Indices, step: Record, child: Any, arithmetic: Double
) -> float:
    finding = finding_of(problem, chosen, free, step, -math.inf, arithmetic)
    return float(finding.children(*child)[0]) if child else finding.bound
