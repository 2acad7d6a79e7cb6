"""A task searches some regions under a budget, and hands back its best subsets and whatever is still open."""

import copy
import time
from dataclasses import dataclass, field

import numpy as np

from mesp_bnc.certificate.journal import Journal
from mesp_bnc.problem.problem import Problem
from mesp_bnc.search.blocks import PartKey, Split
from mesp_bnc.search.incumbents import Incumbents, Scored
from mesp_bnc.search.node.solver import NodeSolver
from mesp_bnc.search.subproblem import ROOT, WHOLE, Subproblem
from mesp_bnc.search.sweep import Sweep, sweepable
from mesp_bnc.search.tuning import Tuning
from mesp_bnc.support.stop import Stop


@dataclass(frozen=True)
class Job:
    """What all the tasks of a solve share. It goes to each worker once."""

    split: Split
    tuning: Tuning
    certify: bool


@dataclass(frozen=True)
class Task:
    """A search of ``regions``; or, if there are none, a turn for the sweep of the whole part."""

    part: PartKey
    regions: list[Subproblem]
    incumbents: Incumbents
    seed: int
    work: float
    nodes: float
    seconds: float
    dive: bool = False  # depth first, which leaves few regions open
    sweep: Sweep | None = None


@dataclass(frozen=True)
class Report:
    found: list[Scored]
    closed_bound: float
    nodes: int
    work: float
    seconds: float
    proof: bytes
    regions: list[Subproblem] = field(default_factory=list)
    sweep: Sweep | None = None


@np.errstate(all="ignore")  # a cut that meets a NaN is dropped
def run_task(job: Job, task: Task, stop: Stop | None = None) -> Report:
    started = time.monotonic()
    stop = stop or Stop(task.seconds)
    problem = job.split.problem_of(task.part)
    incumbents = copy.deepcopy(task.incumbents)
    journal = Journal(task.part, job.certify, lambda: incumbents.target)
    solver = NodeSolver(problem, incumbents, job.tuning, stop, journal, task.seed)
    regions, sweep = [], None
    if not task.regions:
        sweep = _sweep_on(problem, solver, task)
    elif task.regions[0].path == ROOT:  # the model is built after the root's fixings
        regions = solver.process(task.regions[0])
    else:
        regions = _search(problem, solver, task)
    seconds = time.monotonic() - started
    found = solver.incumbents.found
    return Report(
        found, solver.closed_bound, solver.nodes, solver.work, seconds, journal.text(), regions, sweep
    )


def _search(problem: Problem, solver: NodeSolver, task: Task) -> list[Subproblem]:
    from mesp_bnc.search.scip.branching import RegionBranching
    from mesp_bnc.search.scip.handler import GammaHandler
    from mesp_bnc.search.scip.heuristic import LocalSearchHeuristic
    from mesp_bnc.search.scip.ledger import Ledger
    from mesp_bnc.search.scip.model import Program
    from mesp_bnc.search.scip.relaxator import NodeRelaxator

    def is_spent() -> bool:
        return solver.work >= task.work or solver.nodes >= task.nodes or solver.stop.reached()

    members = np.zeros(problem.n, dtype=bool)
    for region in task.regions:
        members[region.chosen] = members[region.free] = True
    ledger = Ledger(task.regions)
    bound = max(region.bound for region in task.regions)
    with Program(problem, np.flatnonzero(members), solver.incumbents, bound, with_lp=False) as program:
        GammaHandler(program)
        NodeRelaxator(program, ledger, solver, is_spent)
        RegionBranching(program, ledger)
        LocalSearchHeuristic(program, lambda: solver.improver.at_node(solver.work))
        # With nothing to beat yet, nothing is pruned, and only a dive finds subsets.
        dive = task.dive or solver.incumbents.target == -np.inf
        program.model.setParam(f"nodeselection/{'dfs' if dive else 'bfs'}/stdpriority", 10_000_000)
        program.model.setParam("nodeselection/bfs/maxplungedepth", 0)
        program.optimize()
    regions = ledger.open_regions()
    if solver.nodes == 0:  # SCIP settled a tiny model on its own authority, which is not enough
        regions = solver.process(regions.pop()) + regions if regions else []
    return [region for region in regions if not solver.is_done_with(region.bound)]


def _sweep_on(problem: Problem, solver: NodeSolver, task: Task) -> Sweep | None:
    """The sweep after its turn, or None if it has to stand aside."""
    node = problem.root()
    if node is None or not sweepable(node, solver.incumbents.target):
        return None
    sweep = Sweep.of(node) if task.sweep is None else copy.deepcopy(task.sweep)
    solver.advance(sweep, Subproblem(problem.include, node.free, np.inf, path=WHOLE), node, task.work)
    return sweep
