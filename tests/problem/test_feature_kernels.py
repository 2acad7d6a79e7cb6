"""The linear and Tanimoto kernels, against their definitions."""

from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from reference import ranked_subsets

from mesp_bnc import InputError, InputWarning, solve, verify
from mesp_bnc.inputs.building.problems import build_problems
from mesp_bnc.problem.matrices.features import Tanimoto

BITS = (np.random.default_rng(0).random((10, 24)) < 0.3).astype(float)
SETS = [set(np.flatnonzero(row)) for row in BITS]
JACCARD = np.array([[len(a & b) / len(a | b) for b in SETS] for a in SETS])
REALS = np.random.default_rng(1).normal(size=(10, 6)) * 300
REAL_TANIMOTO = np.array([[a @ b / (a @ b + (a - b) @ (a - b)) for b in REALS] for a in REALS])
CASES = [("tanimoto", BITS, JACCARD), ("tanimoto", REALS, REAL_TANIMOTO), ("linear", REALS, REALS @ REALS.T)]


@pytest.mark.filterwarnings("ignore:.*other than 0 and 1")
@pytest.mark.parametrize("small_order", [0, 100])
@pytest.mark.parametrize(("kernel", "features", "matrix"), CASES)
def test_the_optimum_is_that_of_the_definition(monkeypatch, kernel, features, matrix, small_order):
    monkeypatch.setattr("mesp_bnc.problem.matrices.features.SMALL_ORDER", small_order)
    options = {"from_": "points", "kernel": kernel}
    value, subset = ranked_subsets(matrix, 4)[0]
    result = solve(features, 4, **options)
    assert (result.subset, result.value) == (subset, pytest.approx(value))
    noisy = matrix + 9 * np.eye(10)
    left = noisy[1:, 1:] - np.outer(noisy[0, 1:], noisy[0, 1:]) / noisy[0, 0]
    result = solve(features, 3, noise_variance=9, given=[0], **options)
    assert result.value == pytest.approx(ranked_subsets(left, 3)[0][0])


@pytest.mark.filterwarnings("ignore:.*other than 0 and 1")
@pytest.mark.parametrize(("kernel", "features", "matrix"), CASES)
def test_a_certificate_holds_in_intervals(tmp_path, kernel, features, matrix):
    solve(features, 4, from_="points", kernel=kernel, certificate=tmp_path / "proof")
    verdict = verify(features, tmp_path / "proof", exact=True)
    assert verdict.valid and verdict.value == pytest.approx(ranked_subsets(matrix, 4)[0][0])


def test_the_exact_entries_hold_more_than_a_double():
    features = np.vstack([np.tri(3, 24)[::2], BITS[0], np.zeros(24)])
    head, tail = Tanimoto(features, 1.0, 0.5).exact.rounded(np.arange(4))
    assert abs(Fraction(head[0, 1]) + Fraction(tail[0, 1]) - Fraction(1, 3)) < 1e-30
    assert head.diagonal().tolist() == [1.5, 1.5, 1.5, 0.5] and not head[3, :3].any()


def test_an_empty_fingerprint_is_never_chosen():
    with pytest.warns(InputWarning, match="all zeros.*: 0"):
        result = solve(np.vstack([np.zeros(24), BITS]), 4, from_="points", kernel="tanimoto")
    assert result.value == pytest.approx(ranked_subsets(JACCARD, 4)[0][0])


@pytest.mark.filterwarnings("ignore:the coordinates are taken")
def test_a_file_of_fingerprints_keeps_every_bit(cli):
    table = pd.DataFrame(BITS.astype(int), [f"m{i}" for i in range(10)]).add_prefix("bit")
    table.assign(never=0, always=1).to_csv("f.csv", index_label="name")
    (problem,) = build_problems("f.csv", 2, from_="points", kernel="tanimoto")
    expected = [[(len(a & b) + 1) / (len(a | b) + 1) for b in SETS] for a in SETS]
    assert problem.matrix.principal(np.arange(10)) * problem.unit == pytest.approx(np.array(expected))


@pytest.mark.parametrize(
    ("features", "options", "cause"),
    [
        (REALS, {"kernel": "linear", "length_scale": 2}, "has no length scale"),
        (pd.DataFrame({"lat": [1, 2], "lon": [3, 5]}), {"kernel": "linear"}, "latitude and longitude"),
        (np.array([[101], [110], [11]]), {"kernel": "tanimoto"}, "a column for each bit"),
        (REALS * 1e-200, {"kernel": "tanimoto"}, "change the units"),
        (REALS[:, :1], {"kernel": "linear"}, "numerical rank"),
    ],
)
def test_refusals(features, options, cause):
    with pytest.raises(InputError, match=cause):
        solve(features, 2, from_="points", **options)
