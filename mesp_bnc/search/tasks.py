"""A task searches some regions under a budget, and hands back its best subsets and whatever is still open."""

import bisect
import copy
import math
import time
from dataclasses import dataclass, field

import numpy as np

from mesp_bnc.bounds.trace.floors import Floors
from mesp_bnc.certificate.journal import Journal
from mesp_bnc.problem.problem import Problem
from mesp_bnc.search.blocks import PartKey, Split
from mesp_bnc.search.box_ledger import Turn
from mesp_bnc.search.boxes import Boxes
from mesp_bnc.search.incumbents import Incumbents, Scored
from mesp_bnc.search.node.solver import NodeSolver
from mesp_bnc.search.subproblem import ROOT, WHOLE, Subproblem
from mesp_bnc.search.sweep import Sweep, sweepable
from mesp_bnc.search.tuning import Tuning
from mesp_bnc.support.arrays import Indices
from mesp_bnc.support.stop import Stop


@dataclass(frozen=True)
class Job:
    """What all the tasks of a solve share. It goes to each worker once."""

    split: Split
    tuning: Tuning
    certify: bool


@dataclass(frozen=True)
class Task:
    """A search of ``regions``; or, if there are none, a turn for the whole part's boxes, sweep or floors."""

    part: PartKey
    regions: list[Subproblem]
    incumbents: Incumbents
    seed: int
    work: float
    nodes: float
    seconds: float
    dive: bool = False  # depth first, which leaves few regions open
    sweep: Sweep | None = None
    floors: Floors | None = None
    room: float = math.inf  # for open regions; past it, the least promising are finished first
    turn: Turn | None = None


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
    floors: Floors | None = None
    turn: Turn | None = None


@np.errstate(all="ignore")  # a cut that meets a NaN is dropped
def run_task(job: Job, task: Task, stop: Stop | None = None) -> Report:
    started = time.monotonic()
    stop = stop or Stop(task.seconds)
    problem = job.split.problem_of(task.part)
    incumbents = copy.deepcopy(task.incumbents)
    if task.turn is not None:
        turn, work = _box_turn(problem, incumbents, task, task.turn, stop)
        return Report(incumbents.found, -math.inf, 0, work, time.monotonic() - started, b"", turn=turn)
    journal = Journal(task.part, job.certify, lambda: incumbents.target)
    solver = NodeSolver(problem, incumbents, job.tuning, stop, journal, task.seed)
    regions, sweep, floors = [], None, None
    if not task.regions and problem.objective == "trace":
        floors = None if job.certify else _floors_on(problem, task, stop)  # no checker redoes them
    elif not task.regions:
        sweep = _sweep_on(problem, solver, task)
    elif task.regions[0].path == ROOT:  # alone, so that its bound is reported at once
        regions = solver.process(task.regions[0])
    else:
        regions = _search(solver, task)
    seconds = time.monotonic() - started
    work = solver.work + (0 if floors is None else floors.work - (task.floors or Floors()).work)
    found, proof = solver.incumbents.found, journal.text()
    return Report(found, solver.closed_bound, solver.nodes, work, seconds, proof, regions, sweep, floors)


def _search(solver: NodeSolver, task: Task) -> list[Subproblem]:
    """Best bound first. With nothing to beat yet, nothing is pruned, and only a dive finds subsets."""
    needs_subset = solver.incumbents.target == -np.inf
    is_best_first = not (task.dive or needs_subset)

    def entry(region: Subproblem) -> tuple[int, float, int, Subproblem]:
        if needs_subset:  # picks lead to one soonest
            return -region.depth, -region.bound, -region.path, region
        return -region.depth * task.dive, -region.bound, region.path, region

    queue = sorted(map(entry, task.regions))
    while queue:
        position = -1 if is_best_first and len(queue) > task.room else 0
        for child in solver.process(queue.pop(position)[-1]):
            bisect.insort(queue, entry(child))
        solver.improver.at_node(solver.work)
        if solver.work >= task.work or solver.nodes >= task.nodes or solver.stop.reached():
            break
    return [region for *_, region in queue if not solver.is_done_with(region.bound)]


def _sweep_on(problem: Problem, solver: NodeSolver, task: Task) -> Sweep | None:
    """The sweep after its turn, or None if it has to stand aside."""
    node = problem.root()
    if node is None or not sweepable(node, solver.incumbents.target):
        return None
    sweep = Sweep.of(node) if task.sweep is None else copy.deepcopy(task.sweep)
    solver.advance(sweep, Subproblem(problem.include, node.free, np.inf, path=WHOLE), node, task.work)
    return sweep


def _box_turn(
    problem: Problem, incumbents: Incumbents, task: Task, turn: Turn, stop: Stop
) -> tuple[Turn, float]:
    """Its result, and its work."""
    node = problem.root()
    if node is None or (turn.boxes is not None and not turn.boxes.fits(node)):
        return Turn(None), 0.0
    boxes = turn.boxes or Boxes.of(node)
    if turn.sample:
        forecast, work = boxes.forecast(node, incumbents.target, turn.sample, task.work, stop, task.seed)
        return Turn(boxes, turn.sample, forecast), work

    def offer(picks: Indices) -> None:
        incumbents.offer(problem, np.append(problem.include, picks))

    left, work = boxes.searched(node, lambda: incumbents.target, offer, task.work, stop)
    return Turn(left), work


def _floors_on(problem: Problem, task: Task, stop: Stop) -> Floors | None:
    """The floors after their turn, or None if there is no subset to steer them by."""
    if not task.incumbents.found:
        return None
    floors = copy.deepcopy(task.floors) or Floors()
    floors.advance(problem, np.array(task.incumbents.found[0][1]), task.work, stop)
    return floors
