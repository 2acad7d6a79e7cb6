"""Switches that turn single ingredients of the search off, for the tests and the benchmark."""

from dataclasses import dataclass

from mesp_bnc.bounds.kinds import KINDS


@dataclass(frozen=True)
class Tuning:
    kinds: tuple[str, ...] = KINDS
    cluster_size: int | None = None  # in place of the one that the search would find
    heuristics: bool = True
    probing: bool = True
    interaction_branching: bool = True
    rematches: bool = True  # pick among the bounds again, down the tree
    sweeps: bool = True
    boxes: bool | None = None  # None leaves it to the forecasts
    twins: bool = True
    blocks: bool = True
    task_work: float = 1e6  # a task's budget; see work.py
