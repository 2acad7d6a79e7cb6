"""What the campaign knows of each objective. A new objective is a new entry."""

from collections.abc import Callable
from dataclasses import dataclass

from mesp_bnc.api.bound import METHODS as BOUNDS


@dataclass(frozen=True)
class Objective:
    value: Callable  # in balls, of the subset's block, the whole matrix as lists, and the subset
    weight: int  # how often it is drawn
    is_minimised: bool = False  # and then its gap is relative
    bounds: tuple = BOUNDS
    methods: tuple = ("auto", "cuts", "misocp")
    has_certificates: bool = True

    def lead(self, value, other):
        """By how much ``value`` is better than ``other``, in the terms of the gap."""
        return (other - value) / value if self.is_minimised else value - other


OBJECTIVES = {
    "logdet": Objective(lambda block, *_: block.det().log(), weight=2),
    "trace": Objective(
        lambda block, *_: block.inv().trace(),
        weight=1,
        is_minimised=True,
        bounds=("best", "gamma", "augmented", "frank-wolfe"),
        methods=("auto", "cuts"),
        has_certificates=False,
    ),
}
