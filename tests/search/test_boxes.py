"""The search by boxes as part of a solve: with workers, checkpoints and certificates."""

import math
from dataclasses import replace

import numpy as np
import pytest
from long_runs import SLOW, UnrulyPool, assert_proves, assert_proves_long, eager, search  # noqa: F401
from proofs import read, side_constraints, write
from reference import random_matrix, ranked_subsets
from scipy.linalg import block_diag

import mesp_bnc
from mesp_bnc.inputs.building.problems import build_problems
from mesp_bnc.search import frontier
from mesp_bnc.search.box_ledger import BoxLedger, Turn
from mesp_bnc.search.boxes import Boxes
from mesp_bnc.search.stored import checkpoint
from mesp_bnc.support.stop import Stop

BOXED = replace(SLOW, boxes=True, task_work=100)
MATRIX = random_matrix("kernel", 14, 3)
RANKED = ranked_subsets(MATRIX, 5)


def turns_in(pool):
    return sum(task.turn is not None and not task.turn.sample for task in pool.tasks)


@pytest.mark.usefixtures("eager")
@pytest.mark.parametrize("seed", range(4))
def test_unruly_workers_share_the_boxes(seed, tmp_path):
    pool, proof = UnrulyPool(seed), tmp_path / "proof"
    assert_proves_long(search(tuning=BOXED, pool=pool, certificate=proof))
    assert turns_in(pool) > 10 and read(proof)[1][-1]["by"] == "boxes"


@pytest.mark.usefixtures("eager")
def test_the_best_few_with_forced_candidates():
    pool = UnrulyPool(2)
    result = search(MATRIX, 5, replace(BOXED, task_work=1), pool, count=4, include=[3], exclude=[0])
    best = [subset for _, subset in RANKED if 3 in subset and 0 not in subset][:4]
    assert [one.subset for one in result.alternatives] == best
    assert turns_in(pool)


@pytest.mark.parametrize("seed", range(3))
def test_side_constraints_are_kept(seed, tmp_path):
    (options, admits), proof = side_constraints(14, 5, seed), tmp_path / "proof"
    result = search(MATRIX, 5, replace(BOXED, heuristics=True), certificate=proof, **options)
    assert_proves(result, ranked_subsets(MATRIX, 5, admits=admits)[0][0])
    assert read(proof)[1][-1]["by"] == "boxes" and mesp_bnc.verify(MATRIX, proof).valid


@pytest.mark.parametrize("matrix", [MATRIX, block_diag(MATRIX[:8, :8], MATRIX[6:, 6:])])
def test_a_search_that_is_stopped_after_each_turn_goes_on_and_is_certified(matrix, tmp_path, monkeypatch):
    monkeypatch.setattr(frontier, "SMALL_BLOCK", 0)
    files, legs = {"checkpoint": tmp_path / "saved", "certificate": tmp_path / "proof"}, 0
    optimum, result = ranked_subsets(matrix, 5)[0][0], None
    while result is None or result.status != "optimal":
        stop, legs = Stop(), legs + 1

        def interrupt(report, stop=stop):
            stop.interrupted = report.turn is not None and not report.turn.sample

        result = search(matrix, 5, replace(BOXED, task_work=30), stop=stop, on_report=interrupt, **files)
        assert result.bound >= optimum and legs < 200
    assert_proves(result, optimum)
    assert legs > 2 and any(step["by"] == "boxes" for step in read(files["certificate"])[1])
    for exact in (False, True):
        verdict = mesp_bnc.verify(matrix, files["certificate"], exact=exact)
        assert verdict.valid and verdict.bound <= optimum + 1e-6


def test_a_proof_by_boxes_of_the_runner_up_fails(tmp_path):
    search(MATRIX, 5, BOXED, certificate=(proof := tmp_path / "proof"))
    header, steps, claim = read(proof)
    (best, _), (second, subset) = RANKED[:2]
    steps[-1]["bar"] -= best - second
    claim |= {"subset": subset, "value": second, "bound": second + 1e-6}
    verdict = mesp_bnc.verify(MATRIX, write(proof, header, steps, claim))
    assert steps[-1]["by"] == "boxes" and not verdict.valid and "proves only" in verdict.reason


def test_lent_boxes_are_saved_and_unusable_ones_are_dropped(tmp_path):
    (problem,), saved = build_problems(MATRIX, 5), tmp_path / "saved"
    search(MATRIX, 5, SLOW, node_limit=2, checkpoint=saved)
    kept, _ = checkpoint.load(saved, problem, 1, 1e-6)
    whole = Boxes.of(problem.root())

    def reloaded(lent):
        ledger = BoxLedger(replace(whole, ranges=whole.ranges[:0]), {1: Turn(lent)}, forecast=9.0, work=5.0)
        kept.part((0, 5)).boxes = ledger
        checkpoint.Saver(saved, kept).save(None)
        return checkpoint.load(saved, problem, 1, 1e-6)[0].part((0, 5)).boxes

    assert np.array_equal(reloaded(whole).queued.ranges, whole.ranges)
    assert reloaded(replace(whole, ranges=whole.ranges + 1)).queued is None


def test_boxes_get_time_only_while_they_are_ahead():
    def is_lent(forecast, rival_work, rival_left):
        boxes = Boxes.of(build_problems(MATRIX, 5)[0].root())
        ledger = BoxLedger(boxes, forecast=forecast, next_trial=math.inf)
        return ledger.lend(1, rival_work, rival_left, slots=1, task_work=1e6) is not None

    assert is_lent(1e7, 1e6, 1e9)
    assert not is_lent(1e7, 1e6, 1e7) and not is_lent(1e9, 1e6, math.inf) and not is_lent(math.nan, 1e6, 1e9)


def test_trials_end_when_they_stay_short_and_foretell_a_long_search():
    """As among ties, where most of the work is in scoring single subsets, which a trial only counts."""
    boxes, ledger = Boxes.of(build_problems(MATRIX, 5)[0].root()), BoxLedger()
    for number in range(30):
        turn, _ = ledger.lend(number, math.inf, math.inf, slots=1, task_work=1e6)
        if not turn.sample:
            break
        ledger.settle(number, Turn(boxes, turn.sample, forecast=1e7), work=1e4)
    assert number > 0 and not turn.sample


@pytest.mark.parametrize("largest_in_reach", [3, 0])
def test_trials_that_run_out_of_work_take_smaller_samples_and_then_give_up(largest_in_reach):
    boxes, ledger = Boxes.of(build_problems(MATRIX, 5)[0].root()), BoxLedger()
    for number in range(20):
        offered = ledger.lend(number, 1e9, math.inf, slots=1, task_work=1e6)
        if offered is None or not (sample := offered[0].sample):
            break
        forecast = 1e8 if sample <= largest_in_reach else math.nan
        ledger.settle(number, Turn(boxes, sample, forecast), work=offered[1])
    assert offered is None if largest_in_reach == 0 else offered[0].sample == 0
