"""What the public functions return. The fields are the keys of the JSON output."""

from dataclasses import dataclass, field
from typing import Literal

Status = Literal["optimal", "time_limit", "node_limit", "interrupted", "infeasible"]


@dataclass(frozen=True, kw_only=True)
class Progress:
    """The state of a search at one moment."""

    seconds: float
    value: float | None
    bound: float | None
    gap: float | None
    nodes: int


@dataclass(frozen=True, kw_only=True)
class Alternative:
    """One of the K best subsets."""

    subset: list[int]
    labels: list[str] | None
    value: float


@dataclass(frozen=True, kw_only=True)
class Result:
    n: int
    s: int
    objective: str
    method: str
    seconds: float


@dataclass(frozen=True, kw_only=True)
class SubsetResult(Result):
    """The fields are None when there is no subset."""

    subset: list[int] | None
    labels: list[str] | None
    value: float | None
    entropy: float | None  # of the chosen Gaussian variables, in nats
    conditional_variances: list[float] | None  # of each member, given the other members


@dataclass(frozen=True, kw_only=True)
class SolveResult(SubsetResult):
    """``gap`` is absolute for logdet and relative for trace."""

    status: Status
    bound: float | None
    gap: float | None
    nodes: int
    alternatives: list[Alternative] | None = None
    history: list[Progress] = field(default_factory=list, repr=False)


@dataclass(frozen=True, kw_only=True)
class ApproxResult(SubsetResult):
    """``subset`` is None when no subset meets the constraints."""


@dataclass(frozen=True, kw_only=True)
class BoundResult(Result):
    """``bound`` is None when no subset meets the constraints."""

    bound: float | None


@dataclass(frozen=True, kw_only=True)
class VerifyResult(Result):
    """If ``valid``, no subset exceeds ``value`` by more than ``epsilon``; if not, ``reason`` says why."""

    valid: bool
    reason: str | None = None
    statement: str | None = None  # what was proved, in words
    subset: list[int] | None = None
    value: float | None = None
    bound: float | None = None
    epsilon: float | None = None
    nodes: int = 0
    rechecked: int = 0  # cuts recomputed in high precision
