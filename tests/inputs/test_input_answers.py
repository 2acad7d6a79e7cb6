"""Awkward inputs and requests, all the way to the answer."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from reference import benchmark_file, random_matrix, ranked_subsets

import mesp_bnc

pytestmark = pytest.mark.filterwarnings("ignore::mesp_bnc.InputWarning")

FULL = random_matrix("full", 9, 4)
FACTOR = np.random.default_rng(0).normal(size=(12, 5))
UNITS = np.logspace(-6, 3, 9)
LINE = np.linspace(0, 1, 12)

AWKWARD = {
    "float32": ((FACTOR @ FACTOR.T).astype(np.float32), 5),
    "printed": ((FACTOR @ FACTOR.T).round(3), 4),
    "tiny": (FULL * 1e-150, 4),
    "huge": (FULL * 1e150, 4),
    "mixed units": (FULL * np.outer(UNITS, UNITS), 7),
    "zero and duplicate rows": (np.pad(FULL[np.ix_(*[[0, 0, 1, 1, 2, 3, 4]] * 2)], 1), 4),
    "condition 1e16": (np.exp(-((LINE[:, None] - LINE) ** 2)), 6),
    "permuted blocks": (random_matrix("blocks", 11, 0), 5),
    **{f"s = {s}": (FULL, s) for s in (0, 1, 8, 9)},
}


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_matrices_agree_with_enumeration(name):
    matrix, s = AWKWARD[name]
    result = mesp_bnc.solve(matrix, s)
    assert (result.status, len(set(result.subset))) == ("optimal", s)
    assert result.value == pytest.approx(ranked_subsets(matrix.astype(float), s)[0][0], abs=2e-6)


@pytest.mark.parametrize("common", [0, 1])
def test_ties_are_not_walked_through(common):
    result = mesp_bnc.solve(np.eye(60) + common, 30, node_limit=5)
    assert result.status == "optimal"
    assert result.value == pytest.approx(np.log(1 + 30 * common))


def test_low_rank_plus_noise_does_not_underflow():
    factor = np.random.default_rng(1).normal(size=(200, 5))
    matrix = factor @ factor.T + 0.1 * np.eye(200)
    result = mesp_bnc.solve(matrix, 30, node_limit=1)
    assert result.value == pytest.approx(np.linalg.slogdet(matrix[np.ix_(result.subset, result.subset)])[1])
    assert result.value <= result.bound <= np.log(np.linalg.eigvalsh(matrix)[-30:]).sum()


def test_given_chooses_what_include_chooses():
    included = mesp_bnc.solve(FULL, 5, include=[1, 2])
    given = mesp_bnc.solve(FULL, 3, given=[1, 2])
    assert sorted([*given.subset, 1, 2]) == included.subset
    assert included.value - given.value == pytest.approx(np.linalg.slogdet(FULL[1:3, 1:3])[1])


@pytest.mark.parametrize("options", [{"exclude": range(7)}, {"sites": {"cost": [1] * 9}, "budget": 2}])
def test_requests_that_no_subset_meets(options):
    assert mesp_bnc.solve(FULL, 3, **options).status == "infeasible"
    assert mesp_bnc.approximate(FULL, 3, **options).status == "infeasible"


@pytest.mark.parametrize(
    ("file", "options", "optimum"),
    [
        ("nadp_so4_covariance.csv", {}, -12.327526),
        ("nadp_so4_samples.csv", {"from_": "samples"}, -11.804275),
        ("gain_matrix_118.csv", {"from_": "information", "noise_variance": 0.0034907**2}, 156.898675),
    ],
)
def test_known_optima_of_public_data(file, options, optimum):
    result = mesp_bnc.solve(benchmark_file(file), 10, **options)
    assert result.status == "optimal"
    assert result.value == pytest.approx(optimum, abs=1e-5)


def test_a_spreadsheet_export_through_a_pipe():
    names = [f"Gare n°{i}" for i in range(9)]
    text = "Title\n" + pd.DataFrame(FULL, names, names).to_csv(sep=";", decimal=",")
    command = [sys.executable, "-m", "mesp_bnc", "solve", "-", "-s", "3", "--exclude", names[0], "--json"]
    run = subprocess.run(command, input=text.encode("utf-16"), capture_output=True, check=True)
    _, best = ranked_subsets(FULL, 3, admits=lambda subset: 0 not in subset)[0]
    assert json.loads(run.stdout)["labels"] == [names[i] for i in best]
    assert b"set aside" in run.stderr
