"""The check of a large matrix, band by band: the same verdict, and reports on the way."""

import numpy as np
import pytest

import mesp_bnc
from mesp_bnc.problem.matrices import checking
from mesp_bnc.problem.matrices.definite import SLACK_STEP, correlations, measure_slack


@pytest.fixture(autouse=True)
def everything_is_large(monkeypatch):
    monkeypatch.setattr(checking, "LARGEST_SILENT_ORDER", 10)
    monkeypatch.setattr(checking, "BAND", 7)


def rounded_low_rank(seed):
    rng = np.random.default_rng(seed)
    factor = rng.normal(size=(40, 9)) * 10.0 ** rng.integers(-3, 4, size=(40, 1))
    factor[:seed] = 0
    return (factor @ factor.T).astype(np.float32).astype(float)


@pytest.mark.parametrize("seed", range(5))
def test_the_slack_just_covers_the_least_eigenvalue(seed):
    entries = rounded_low_rank(seed)
    needed = -np.linalg.eigvalsh(correlations(entries, entries.diagonal()))[0]
    assert needed <= measure_slack(entries, 0.01) <= 1.001 * SLACK_STEP * needed
    assert measure_slack(entries, 0.99 * needed) is None


@pytest.mark.parametrize("place", [(0, 1), (0, 39), (13, 14), (38, 39)])
@pytest.mark.parametrize("entry", [1.1, 1e300])
def test_one_impossible_entry_is_found_in_any_band(place, entry):
    entries = np.eye(40)
    entries[place] = entries[place[::-1]] = entry
    assert measure_slack(entries, 0.05) is None


def test_the_library_prints_nothing(capfd):
    mesp_bnc.solve(np.eye(20) + 1, 2)
    assert capfd.readouterr() == ("", "")


@pytest.mark.filterwarnings("error")
def test_a_huge_asymmetry_is_refused_without_a_warning():
    with pytest.raises(mesp_bnc.InputError, match="not symmetric"):
        mesp_bnc.solve(np.array([[1, 1e308], [0.5, 1]]), 1)
