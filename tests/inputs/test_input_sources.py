"""Matrices from samples, points and information, against independent formulas."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from inputs import assert_slack_suffices, built, entries, refusal, written
from reference import random_matrix
from sklearn.covariance import ledoit_wolf
from sklearn.gaussian_process.kernels import RBF, Matern

from mesp_bnc.inputs.building.problems import load
from mesp_bnc.problem.matrices.covariance import Dense

X = (np.random.default_rng(0).normal(size=(12, 4)) @ np.triu(np.ones((4, 4))) * [1, 10, 0.1, 3]).round(3)
FRAME = pd.DataFrame(X, columns=list("abcd"))
DATES = pd.date_range("2020-01-01", periods=12)
KERNELS = {
    "exponential": Matern(0.3, nu=0.5),
    "matern32": Matern(0.3),
    "matern52": Matern(0.3, nu=2.5),
    "gaussian": RBF(0.3),
}


@pytest.mark.parametrize("samples", [X, X.T, X + 1e6], ids=["tall", "wide", "offset"])
def test_estimators(samples):
    deviations = samples.std(axis=0, ddof=1)
    standardised = (samples - samples.mean(axis=0)) / samples.std(axis=0)
    for estimator, expected in {
        "covariance": np.cov(samples.T),
        "correlation": np.corrcoef(samples.T),
        "shrinkage": ledoit_wolf(standardised)[0] * np.outer(deviations, deviations),
    }.items():
        problem, notes = built(samples, from_="samples", estimator=estimator, noise_variance=0.5)
        np.testing.assert_allclose(entries(problem), expected + 0.5 * np.eye(len(expected)), rtol=1e-9)
        assert not notes


@pytest.mark.parametrize(
    ("frame", "named"),
    [
        (FRAME.assign(when=DATES), "when"),
        (FRAME.assign(year=2000 + np.arange(12) // 4, remark="fine"), "'year', 'remark'"),
        (FRAME.assign(sample_id=np.arange(12) * 7 % 13), "sample_id"),
        (FRAME.rename_axis("no").reset_index(), "'no'"),
        (FRAME.set_index(DATES.shift(25).strftime("%Y%m%d").astype(int).rename("t")).reset_index(), "'t'"),
    ],
)
def test_dates_and_ids_are_set_aside(tmp_path, frame, named):
    for data in (frame, written(tmp_path, frame.to_csv(index=False))):
        problem, notes = built(data, from_="samples")
        np.testing.assert_allclose(entries(problem), np.cov(X.T))
        assert problem.labels == tuple("abcd")
        assert named in notes


@pytest.mark.parametrize(
    "text",
    [
        FRAME.to_csv(),
        pd.DataFrame(X).to_csv(),
        pd.DataFrame(X).to_csv(index=False),
        pd.DataFrame(X, DATES, [101, 17, 33, 4]).rename_axis("date").to_csv(),
        pd.DataFrame(X, DATES, [101, "b", 33, "d"]).rename_axis("date").to_csv(),
        pd.DataFrame(X, DATES, [101, "b", 33, 4]).rename_axis("date").to_csv(),
        FRAME.set_index(DATES).to_csv(sep=";", decimal=",", date_format="%d.%m.%Y"),
        FRAME.to_csv(sep=" ", index_label=False),
        FRAME.to_csv(index=False) + ",".join(f"{total:.3f}" for total in X.sum(axis=0)),
    ],
)
def test_only_readings_are_read_as_readings(tmp_path, text):
    problem, notes = built(written(tmp_path, text), from_="samples")
    np.testing.assert_allclose(entries(problem), np.cov(X.T))
    assert notes


def test_whole_numbers_are_readings(tmp_path):
    path = written(tmp_path, "3,1,4\n1,5,9\n2,6,5\n3,5,8\n")
    assert load(path, from_="samples").numbers.shape == load(path, from_="points").numbers.shape == (4, 3)


def test_gaps_and_constant_columns():
    frame = FRAME.assign(flat=0.1, unread=np.nan)
    frame.loc[[0, 5], "b"] = np.nan
    problem, notes = built(frame, 4, from_="samples")
    whole = np.ix_([0, 2, 3], [0, 2, 3])
    np.testing.assert_allclose(entries(problem)[whole], np.cov(X.T)[whole])
    assert problem.exclude.tolist() == [4, 5]
    assert "missing cells: 14, in column 'b', 'unread'" in notes
    assert "information: column 'flat', 'unread'" in notes
    assert "-999" in built(frame.fillna(-999), from_="samples")[1]


def test_bad_samples(tmp_path):
    assert "at least 2" in refusal(X[:1], from_="samples")
    assert "rank of the matrix, 3; --noise-variance or --estimator" in refusal(X.T, 4, from_="samples")
    assert "row 3, column 'b' holds '<5'" in refusal(
        written(tmp_path, "a,b\n1,2\n2,<5\n4,1\n5,7\n"), from_="samples"
    )
    assert "200,000" in refusal(np.broadcast_to(1.0, (3, 200_001)), from_="samples")
    assert "200,000" in refusal(np.broadcast_to(1.0, (200_001, 2)), from_="points")


@pytest.mark.parametrize("kernel", KERNELS)
def test_kernels(kernel):
    points = np.random.default_rng(1).random((25, 2))
    problem, notes = built(points, from_="points", kernel=kernel, length_scale=0.3, noise_variance=9)
    np.testing.assert_allclose(entries(problem), KERNELS[kernel](points) + 9 * np.eye(25))
    assert not notes
    assert_slack_suffices(built(points, from_="points", kernel=kernel, length_scale=300)[0].matrix)


def test_latitude_and_longitude_give_kilometres(tmp_path):
    """A degree of the equator is 111.195 km, also across the date line."""
    path = written(tmp_path, "Name,Lat (°N),Lon,elevation\nw,0,179.5,3\ne,0,-179.5,900\nn,1,179.5,12\n")
    problem, notes = built(path, from_="points", length_scale=100)
    np.testing.assert_allclose(-100 * np.log(entries(problem)[0, 1:]), 111.195, rtol=1e-4)
    assert problem.labels == ("w", "e", "n")
    assert "elevation" in notes
    assert "--length-scale" in built(path, from_="points")[1]
    assert "no latitude" in refusal({"lat": [120.0, 1], "lon": [40.0, 2]}, from_="points")
    assert "needs one of longitude" in refusal({"lat": [12.0, 1], "w": [40.0, 2]}, from_="points")


def test_serial_numbers_are_no_coordinate(tmp_path):
    problem, notes = built(written(tmp_path, "1 0 0\n2 3 4\n3 0 1\n"), from_="points", length_scale=1)
    np.testing.assert_allclose(-np.log(entries(problem)[0]), [0, 5, 1])
    assert "counts the rows" in notes


def test_information_gives_the_gain_in_log_det():
    information, subset = random_matrix("full", 7, 2), np.array([1, 4, 5])
    problem = built(information, 3, from_="information", noise_variance=0.2)[0]
    after = information + np.diag(np.isin(np.arange(7), subset) / 0.2)
    gain = np.linalg.slogdet(after)[1] - np.linalg.slogdet(information)[1]
    assert problem.value(problem.score(subset)) == pytest.approx(gain)
    assert "rank 4 of 7" in refusal(random_matrix("singular", 7, 2), from_="information")
    assert "above 0" in refusal(information, from_="information", noise_variance=0)


@pytest.mark.parametrize("given", [[], [5, 77, 2050]])
@pytest.mark.parametrize("kind", ["samples", "points"])
def test_implicit_matrices_agree_with_dense_ones(kind, given):
    data = np.random.default_rng(2).random((2100, 9 if kind == "samples" else 2))
    options = {"kernel": "gaussian", "length_scale": 3} if kind == "points" else {}
    problem = built(data.T if kind == "samples" else data, 3, from_=kind, given=given, **options)[0]
    raised = pickle.loads(pickle.dumps(problem.matrix))
    matrix = raised.nearest or raised
    assert not isinstance(matrix, Dense)
    full = np.cov(data) if kind == "samples" else RBF(3)(data)
    full -= full[:, given] @ np.linalg.solve(full[np.ix_(given, given)], full[given])
    rows, columns = np.array([9, 5, 2099]), np.array([2099, 77, 3, 9])
    np.testing.assert_allclose(problem.unit * matrix.rows(rows), full[rows], atol=1e-12)
    np.testing.assert_allclose(
        problem.unit * matrix.block(rows, columns), full[np.ix_(rows, columns)], atol=1e-12
    )
    np.testing.assert_allclose(problem.unit * matrix.diagonal, full.diagonal(), atol=1e-12)
    assert_slack_suffices(raised, np.argsort(matrix.diagonal)[:40])


def test_noise_keeps_the_slack_at_rounding_level():
    points = np.random.default_rng(2).random((2100, 2))
    options = {"kernel": "gaussian", "length_scale": 1, "noise_variance": 1e-3, "given": range(30)}
    matrix = built(points, from_="points", **options)[0].matrix
    assert matrix.slack < 1e-12
    assert_slack_suffices(matrix, np.arange(70))


@pytest.mark.parametrize("kind", ["samples", "points"])
def test_the_largest_inputs_form_no_square(kind):
    data = np.random.default_rng(3).random((8, 200_000))
    tracemalloc.start()
    problem = built(data if kind == "samples" else data.T, 4, from_=kind, given=[0])[0]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert problem.n == 200_000
    assert peak < 20 * data.nbytes
