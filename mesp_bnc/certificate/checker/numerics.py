"""The sums on a covariance matrix that a judge needs. ``doubles`` and ``exact`` each do them all."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

from mesp_bnc.certificate.checker.arrays import Floats, Indices, Numbers
from mesp_bnc.certificate.checker.bounds.witnesses import ClusterWitness, Pairs
from mesp_bnc.certificate.checker.matrix.fields import Field
from mesp_bnc.certificate.checker.problem import Problem
from mesp_bnc.certificate.checker.reader import Record
from mesp_bnc.certificate.checker.rows import Tolls
from mesp_bnc.certificate.checker.steps import Cut


class Numerics(Protocol):
    """A score is a log det or, ``of_trace``, minus the trace of the inverse. A node is a reduced region."""

    field: Field

    def claimed(self, problem: Problem, subset: Indices, of_trace: bool = False) -> float: ...
    def subset_bound(
        self, problem: Problem, subset: Indices, enough: float, of_trace: bool = False
    ) -> float: ...
    def log_variances(self, problem: Problem, candidates: Indices) -> Floats: ...
    def difference(self, problem: Problem, one: int, other: int, among: Indices) -> float: ...
    def combined(self, multipliers: Floats, uses: Floats, room: Floats) -> Tolls: ...
    def reduced(self, problem: Problem, chosen: Indices, free: Indices) -> Any: ...
    def safe_shift(self, entries: Numbers, shift: float) -> float: ...
    def cuts(self, node: Any, step: Record, tolls: Tolls) -> Sequence[Cut]: ...
    def pairs(self, node: Any, witness: ClusterWitness, tolls: Tolls) -> Pairs: ...
    def swept(self, node: Any, bar: float, hint: Floats | None) -> float: ...


NumericsFor = Callable[[Problem], Numerics]
