"""The comparison's gaps, against the optimum by enumeration."""

import signal

import numpy as np
import pytest
from reference import random_matrix, ranked_subsets
from scipy.optimize import LinearConstraint

from mesp_bnc import InputError, approximate, bound
from mesp_bnc.studies.compare import compare, compare_each
from mesp_bnc.studies.runs import limited

MATRIX = random_matrix("kernel", 10, seed=0)


def true_gap(row, matrix=MATRIX):
    optimum = ranked_subsets(matrix, row.s, row.objective)[0][0]
    scale = max(optimum, row.value) if row.objective == "trace" else 1
    return abs(row.value - optimum) / scale


@pytest.mark.parametrize("objective", ["logdet", "trace"])
def test_gaps_are_distances_to_the_optimum(objective):
    rows = compare(MATRIX, [3, 6], objective=objective)
    assert {(row.s, row.kind) for row in rows} == {
        (s, kind) for s in (3, 6) for kind in ("solve", "heuristic", "bound")
    }
    assert all(row.proved for row in rows)
    assert [row.gap for row in rows] == pytest.approx([true_gap(row) for row in rows], abs=1e-6)


def test_rows_hold_what_each_method_gives_alone():
    _, drawn, linx = compare(MATRIX, 4, heuristics="sampling", bounds=["linx", "linx"], seed=3)
    assert drawn.value == approximate(MATRIX, 4, method="sampling", seed=3).value
    assert linx.value == bound(MATRIX, 4, method="linx").bound


def test_without_a_proof_no_gap_is_understated():
    matrix = random_matrix("kernel", 14, seed=1)
    rows = compare(matrix, 7, heuristics="greedy", bounds="gamma", time_limit=0)
    assert not any(row.proved for row in rows)
    assert all("time limit" in row.note for row in rows)
    measured = [row for row in rows if row.gap is not None]
    assert measured
    assert all(row.gap >= true_gap(row, matrix) - 1e-9 for row in measured)


def test_a_method_that_does_not_apply_is_left_out_unless_asked_for():
    singular = random_matrix("singular", 8, seed=0)
    assert "complement" not in {row.method for row in compare(singular, 3, heuristics=[])}
    _, refused = compare(singular, 3, heuristics=[], bounds="complement")
    assert refused.value is None
    assert "nonsingular" in refused.note


def test_a_size_that_no_subset_meets_does_not_end_the_study():
    at_most_three = LinearConstraint(np.ones((1, 10)), ub=3)
    rows = compare(MATRIX, [4, 3], heuristics="greedy", bounds=[], constraints=at_most_three)
    assert [(row.s, row.note) for row in rows] == [(4, "infeasible"), (3, None), (3, None)]


def test_progress_counts_every_run():
    calls = []
    compare(MATRIX, [2, 3], heuristics="greedy", bounds="gamma", progress=lambda *call: calls.append(call))
    assert calls == [(done, 6) for done in range(1, 7)]


def test_an_unknown_method_is_refused_before_any_run():
    with pytest.raises(InputError, match=r"each bound must be one of .* not 'greedy'"):
        next(compare_each(MATRIX, 3, bounds=["gamma", "greedy"]))


def test_ctrl_c_lets_the_run_finish_and_then_ends_the_study():
    finished = False
    with pytest.raises(KeyboardInterrupt), limited(None) as stop:
        signal.raise_signal(signal.SIGINT)
        finished = stop.reached()
    assert finished
