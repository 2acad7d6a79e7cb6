"""The coordinator against enumeration, with stand-ins for workers that behave as badly as real ones can."""

import math
from dataclasses import replace

import numpy as np
import pytest
from long_runs import (  # noqa: F401
    CRUMBS,
    LONG_MATRIX,
    LONG_SIZE,
    SLOW,
    UnrulyPool,
    assert_bounds,
    assert_proves,
    assert_proves_long,
    eager,
    long_optimum,
    search,
)
from reference import KINDS, random_matrix, ranked_subsets
from scipy.linalg import block_diag
from scipy.optimize import LinearConstraint

import mesp_bnc
from mesp_bnc.inputs.building.problems import build_problems
from mesp_bnc.search import dispatch, frontier
from mesp_bnc.search.blocks import unsplit
from mesp_bnc.search.dispatch import Dispatcher
from mesp_bnc.search.run import Settings
from mesp_bnc.search.tasks import Job, run_task
from mesp_bnc.support.stop import Stop
from mesp_bnc.workers import coordinator

pytestmark = pytest.mark.usefixtures("eager")


@pytest.mark.parametrize("objective", ["logdet", "trace"])
@pytest.mark.parametrize("kind", KINDS)
def test_unruly_workers_reach_the_optimum(kind, objective, monkeypatch):
    monkeypatch.setattr(frontier, "SMALL_BLOCK", 0)
    for seed, tuning in enumerate((CRUMBS, SLOW)):
        matrix, pool = random_matrix(kind, 9, seed), UnrulyPool(seed)
        result = search(matrix, 4, tuning, pool, objective=objective)
        assert_proves(result, ranked_subsets(matrix, 4, objective)[0][0])
        assert pool.tasks


@pytest.mark.parametrize("seed", range(4))
def test_rows_and_the_best_few(seed):
    matrix, costs = random_matrix("kernel", 11, seed), np.random.default_rng(seed).integers(1, 9, 11)
    options = {"constraints": LinearConstraint(costs, ub=18), "include": [3], "exclude": [5], "count": 6}
    ranked = ranked_subsets(
        matrix, 4, admits=lambda subset: costs[subset].sum() <= 18 and 3 in subset and 5 not in subset
    )
    result = search(matrix, 4, CRUMBS, UnrulyPool(seed), **options)
    assert_proves(result, ranked[0][0])
    assert [one.subset for one in result.alternatives] == [subset for _, subset in ranked[:6]]


def test_an_infeasible_problem():
    odd = LinearConstraint([[2, 2, 2, 2, 0, 0, 0, 0]], 3, 3)
    assert_proves(search(random_matrix("full", 8, 0), 3, SLOW, UnrulyPool(0), constraints=odd), None)


@pytest.mark.parametrize("seed", range(6))
def test_sweeps_that_race_the_trees_of_blocks(seed, monkeypatch):
    monkeypatch.setattr(frontier, "SMALL_BLOCK", 0)
    monkeypatch.setattr("mesp_bnc.search.node.solver.NodeSolver._swept", lambda *_: False)
    monkeypatch.setattr(dispatch, "sweep_allowance", lambda sweep, tree_work, left: 60.0)
    matrix, pool = block_diag(*(random_matrix("kernel", 6, seed + k) for k in range(2))), UnrulyPool(seed)
    assert_proves(search(matrix, 6, replace(SLOW, sweeps=True), pool), ranked_subsets(matrix, 6)[0][0])
    assert any(not task.regions for task in pool.tasks)


def test_a_sweep_that_ends_after_the_tree_leaves_the_bound_alone(monkeypatch):
    monkeypatch.setattr(dispatch, "sweep_allowance", lambda sweep, tree_work, left: math.inf)
    (problem,) = build_problems(random_matrix("kernel", 7, 0), 3)
    tuning, split = replace(SLOW, sweeps=True, task_work=1e6), unsplit(problem)
    lender = Dispatcher(frontier.Frontier(split, 3, 1, gap=0.1), tuning, 0, math.inf)
    lender.offer(np.arange(3))
    sweep = lender.lend(math.inf, 2, 2)
    while loan := lender.lend(math.inf, 2, 1):
        lender.settle(loan, run_task(Job(split, replace(tuning, sweeps=False), False), loan.task))
    proved = lender.outcome()
    report = run_task(Job(split, tuning, False), sweep.task)
    assert proved.is_over and report.sweep.done and report.closed_bound > proved.bound
    lender.settle(sweep, report)
    assert lender.outcome().bound == proved.bound


def test_many_small_blocks_are_surveyed_once_a_round_and_never_sent(monkeypatch):
    blocks = [random_matrix("full", 3, seed) for seed in range(60)]
    best = {0: 0.0}
    for block in blocks:
        gains = [ranked_subsets(block, k)[0][0] for k in range(4)]
        sizes = range(len(best) + 3)
        best = {s: max(best.get(s - k, -math.inf) + gain for k, gain in enumerate(gains)) for s in sizes}
    surveys, survey, pool = [], frontier.Frontier.unfinished, UnrulyPool(0, losses=0)
    monkeypatch.setattr(frontier.Frontier, "unfinished", lambda self: surveys.append(1) or survey(self))
    monkeypatch.setattr(coordinator, "POLL_SECONDS", 10)
    reports = []
    assert_proves(search(block_diag(*blocks), 110, CRUMBS, pool, on_report=reports.append), best[110])
    assert not pool.tasks
    assert len(surveys) < len(reports) / 2


@pytest.mark.parametrize("limit", [0, 1, 2, 7, 50])
def test_a_node_limit_is_met_exactly(limit):
    result = search(pool=UnrulyPool(limit), node_limit=limit)
    assert (result.status, result.nodes) == ("node_limit", limit)
    assert_bounds(result, long_optimum()[1])


def test_tasks_that_never_come_back_stay_in_the_bound(monkeypatch):
    monkeypatch.setattr(coordinator, "GRACE_SECONDS", 0.01)
    pool, stop = UnrulyPool(0, losses=0), Stop()
    answer = pool._answer

    def answer_the_first_few():
        if len(pool.tasks) < 12:
            answer()
        else:
            stop.deadline = 0

    pool._answer = answer_the_first_few
    result = search(pool=pool, stop=stop)
    assert result.status == "time_limit"
    assert result.bound >= max(task.regions[0].bound for task in pool.tasks[-1:]) > long_optimum()[1]
    assert_bounds(result, long_optimum()[1])


def poison(monkeypatch, is_bad):
    def run_or_fail(job, task, *stop):
        if is_bad(task):
            raise ArithmeticError("poisoned")
        return run_task(job, task, *stop)

    monkeypatch.setattr(coordinator, "run_task", run_or_fail)
    monkeypatch.setattr("mesp_bnc.search.run.run_task", run_or_fail)


def test_a_region_that_keeps_failing_ends_the_run_and_stays_open(monkeypatch, tmp_path):
    optimal, pool = set(long_optimum()[0]), UnrulyPool(0, losses=0)

    def holds_the_optimum(task):
        regions = (region for region in task.regions if region.depth > 1)
        return any({*region.chosen} <= optimal <= {*region.chosen, *region.free} for region in regions)

    with monkeypatch.context() as patch:
        poison(patch, holds_the_optimum)
        with pytest.raises(ArithmeticError, match="poisoned"):
            search(pool=pool, checkpoint=tmp_path / "saved")
    assert len([task for task in pool.tasks if holds_the_optimum(task)][-1].regions) == 1
    assert search(checkpoint=tmp_path / "saved", node_limit=0).nodes > 0
    assert_proves_long(search(checkpoint=tmp_path / "saved"))


def test_regions_that_fail_in_company_are_retried_alone(monkeypatch):
    poison(monkeypatch, lambda task: len(task.regions) > 1)
    matrix, pool = random_matrix("kernel", 10, 0), UnrulyPool(0, workers=2, losses=0)
    assert_proves(search(matrix, 4, SLOW, pool), ranked_subsets(matrix, 4)[0][0])
    assert any(len(task.regions) > 1 for task in pool.tasks)


def test_a_full_queue_stops_growing_while_the_bound_falls(monkeypatch):
    def longest_queue():
        lengths, bounds, push = [], set(), frontier.Part.push

        def noted(part, new):
            push(part, new)
            lengths.append(part.queued_bytes)
            bounds.add(part.bound)

        with monkeypatch.context() as patch:
            patch.setattr(frontier.Part, "push", noted)
            assert_proves_long(search())
        return max(lengths), bounds

    unlimited, _ = longest_queue()
    monkeypatch.setattr(dispatch, "QUEUE_BYTES", unlimited / 8)
    limited, bounds = longest_queue()
    assert limited < unlimited / 3
    assert len(bounds) > 5


def test_idle_workers_start_on_the_sizes_to_come():
    matrix, pool = random_matrix("kernel", 10, 3), UnrulyPool(1)
    problems = build_problems(matrix, range(2, 8))
    searcher = coordinator.Coordinator(Settings(tuning=replace(CRUMBS, heuristics=True)), pool, problems)
    for problem in problems:
        outcome = searcher.search(problem, Stop(), lambda outcome: None)
        assert outcome.is_over
        assert list(outcome.found[0][1]) == ranked_subsets(matrix, problem.size)[0][1]
    sizes = [task.part[1] for task in pool.tasks]
    assert sizes != sorted(sizes)


def test_a_quick_case_starts_no_worker(monkeypatch):
    monkeypatch.undo()
    monkeypatch.setattr("subprocess.Popen.__init__", pytest.fail)
    monkeypatch.setattr("mesp_bnc.workers.processes.ProcessPool.slots", pytest.fail)
    assert_proves_long(mesp_bnc.solve(LONG_MATRIX, LONG_SIZE, workers=4))
