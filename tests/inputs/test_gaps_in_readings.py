"""The estimate across gaps, against the complete data and against the maximum of the likelihood."""

import numpy as np
import pytest
from inputs import built, entries

import mesp_bnc


def readings(count, n, seed):
    rng = np.random.default_rng(seed)
    return rng.normal(size=(count, 3)) @ rng.normal(size=(3, n)) + 0.4 * rng.normal(size=(count, n)), rng


def estimate(samples, **options):
    return entries(built(samples, from_="samples", **options)[0])


@pytest.mark.parametrize(("count", "n"), [(400, 8), (120, 30), (40, 60)])
def test_gaps_leave_the_estimate_near_that_of_the_complete_data(count, n):
    whole, rng = readings(count, n, 0)
    gappy = np.where(rng.random(whole.shape) < 0.25, np.nan, whole)
    found, as_means = estimate(gappy), np.where(np.isnan(gappy), np.nanmean(gappy, axis=0), gappy)
    assert np.linalg.norm(found - np.cov(whole.T)) < np.linalg.norm(np.cov(as_means.T) - np.cov(whole.T)) / 3
    assert np.linalg.eigvalsh(found)[0] > -1e-12


def test_it_is_the_maximum_of_the_likelihood():
    """With gaps in one of two columns, Anderson (1957) gives that maximum by a regression."""
    samples, _ = readings(2000, 2, 1)
    samples[samples[:, 0] > 1, 1] = np.nan
    both = np.cov(samples[~np.isnan(samples[:, 1])].T, ddof=0)
    slope, variance = both[0, 1] / both[0, 0], samples[:, 0].var()
    second = both[1, 1] + slope**2 * (variance - both[0, 0])
    expected = np.array([[variance, slope * variance], [slope * variance, second]])
    np.testing.assert_allclose(estimate(samples), expected * 2000 / 1999, rtol=1e-4)


@pytest.mark.filterwarnings("ignore::mesp_bnc.InputWarning")
@pytest.mark.parametrize(("count", "n"), [(90, 2), (30, 40)])
@pytest.mark.parametrize("estimator", ["covariance", "correlation"])
def test_of_two_copies_with_different_gaps_one_is_chosen(count, n, estimator):
    whole, _ = readings(count, n, 2)
    samples = np.column_stack([20 * whole[:, 0], 20 * whole[:, 0], whole[:, 1:]])
    samples[: count // 3, 0] = samples[-count // 3 :, 1] = np.nan
    subset = mesp_bnc.solve(samples, 2, from_="samples", estimator=estimator).subset
    assert subset != [0, 1]
