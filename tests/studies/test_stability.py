"""The stability study against the Wishart distribution, SciPy's intervals and enumeration."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from reference import random_matrix, ranked_subsets
from scipy import stats
from scipy.optimize import LinearConstraint

from mesp_bnc import InputError
from mesp_bnc.studies.estimates import corrupted_factor, mean_interval, sample_covariance
from mesp_bnc.studies.stability import stability
from mesp_bnc.workers.mapping import Mapper

MATRIX = random_matrix("full", 7, seed=4)


@pytest.mark.parametrize("kind", ["scaled", "singular"])
def test_the_corruption_is_the_diagonal(kind):
    matrix = random_matrix(kind, 6, seed=0)
    factor, deviations = corrupted_factor(matrix, 0.3), np.sqrt(np.diag(matrix))
    error = factor @ factor.T - matrix - 0.3 * np.diag(np.diag(matrix))
    assert abs(error / deviations / deviations[:, None]).max() < 1e-13


@pytest.mark.parametrize("samples", [2, 9])
def test_estimates_are_distributed_as_those_from_real_samples(samples):
    matrix, rng = random_matrix("kernel", 4, seed=0), np.random.default_rng(0)
    factor = corrupted_factor(matrix, 0)
    ours = np.array([sample_covariance(factor, samples, rng) for _ in range(3000)])
    draws = rng.multivariate_normal(np.zeros(4), matrix, size=(3000, samples))
    direct = draws.transpose(0, 2, 1) @ draws / samples
    assert np.linalg.matrix_rank(ours[0]) == min(samples, 4)
    assert stats.ks_2samp(ours, direct).pvalue.min() > 1e-3


def test_intervals_are_students():
    values = [3.0, 4.5, 2.5, 6.0, 4.0]
    expected = stats.ttest_1samp(values, 0).confidence_interval(0.95)
    assert mean_interval(values) == pytest.approx((4.0, *expected))
    assert mean_interval([0.0, 1.0], most=1.0) == (0.5, 0.0, 1.0)
    assert mean_interval([1.0]) == (None, None, None)


@pytest.mark.parametrize("objective", ["logdet", "trace"])
def test_endless_samples_choose_as_the_corrupted_matrix_does(objective):
    (value, subset), (shifted_value, shifted_subset) = (
        ranked_subsets(matrix, 4, objective)[0] for matrix in (MATRIX, MATRIX + 5 * np.diag(np.diag(MATRIX)))
    )
    clean, corrupted = stability(
        MATRIX, 4, samples=10**14, corruption=[0, 5], repetitions=3, objective=objective
    )
    assert (clean.false_alarm_rate, clean.proved, clean.repetitions) == (0, 3, 3)
    assert clean.absolute_gap < 1e-5
    assert corrupted.false_alarm_rate == len(set(subset) - set(shifted_subset)) / 4 > 0
    assert corrupted.absolute_gap == pytest.approx(abs(value - shifted_value), abs=1e-5)


def test_more_samples_choose_better():
    few, many = stability(MATRIX, 3, samples=[5, 5000], corruption=0, repetitions=30, method="local-search")
    assert many.false_alarm_high < few.false_alarm_low
    assert many.absolute_gap_high < few.absolute_gap_low
    assert few.proved == 0


def test_the_seed_decides_the_rows_wherever_and_whenever_a_repetition_runs(monkeypatch):
    def run(seed):
        (row,) = stability(MATRIX, 3, samples=10, corruption=0.1, repetitions=6, method="greedy", seed=seed)
        return replace(row, seconds=0)

    def elsewhere_and_backwards(_, function, items):
        return [pickle.loads(pickle.dumps(function))(item) for item in items[::-1]][::-1]

    here = run(seed=1)
    monkeypatch.setattr(Mapper, "__call__", elsewhere_and_backwards)
    assert here == run(seed=1) != run(seed=2)


def test_no_subset_meets_the_constraints():
    calls, impossible = [], LinearConstraint(np.ones((1, 7)), ub=2)
    (row,) = stability(
        MATRIX, 3, samples=10, corruption=0, constraints=impossible, progress=lambda *call: calls.append(call)
    )
    assert (row.repetitions, row.false_alarm_rate, row.absolute_gap) == (0, None, None)
    assert calls[-1] == (100, 100)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"samples": [10, 2]}, "2 samples give a covariance of rank below s = 3"),
        ({"samples": []}, "at least one number"),
        ({"samples": 10**400}, "samples must be at most"),
        ({"corruption": -0.1}, "corruption must be a finite number of at least 0"),
        ({"repetitions": 1}, "repetitions must be a whole number of at least 2"),
        ({"method": "gamma"}, "method must be one of"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        stability(MATRIX, 3, **settings)
