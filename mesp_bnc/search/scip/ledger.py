"""The regions behind SCIP's open nodes.

A region leaves the ledger only when the node solver closes it. Whatever SCIP skips or drops is still here
at the end, so no tolerance of SCIP's can lose a subset.
"""

from mesp_bnc.search.subproblem import Subproblem


class Ledger:
    def __init__(self, seeds: list[Subproblem]) -> None:
        self.by_node: dict[int, Subproblem] = {}
        self.unplaced = list(seeds)  # waiting for the branching rule to give them nodes
        self.skipped: list[Subproblem] = []

    def take(self, number: int) -> Subproblem | None:
        """The region of a node that has not been visited yet."""
        region = self.by_node.pop(number, None)
        if region is not None:
            self.skipped += self.unplaced
            self.unplaced = []
        return region

    def open_regions(self) -> list[Subproblem]:
        return [*self.by_node.values(), *self.unplaced, *self.skipped]
