"""Each constraint admits exactly the subsets that its plain statement admits."""

import itertools

import numpy as np
import pandas as pd
import pytest
from inputs import admitted, built, refusal, written
from reference import random_matrix
from scipy import sparse
from scipy.io import savemat
from scipy.optimize import LinearConstraint
from scipy.spatial.distance import cdist
from sklearn.metrics.pairwise import haversine_distances

from mesp_bnc.problem.matrices import geometry

NAMES = ["a", "b", "Paris, TX", "d", "e", "f", "g", "h"]
C = pd.DataFrame(random_matrix("full", 8, 0), NAMES, NAMES)
RNG = np.random.default_rng(0)
SITES = pd.DataFrame(
    {
        "site": NAMES,
        "latitude": RNG.uniform(-60, 60, 8),
        "longitude": RNG.uniform(-180, 180, 8),
        "cost": [1, 2, 3, 4, 5, 6, 7, 1e15],
        "group": ["NA", "NA", "NA", "EU", "EU", "EU", "EU", ""],
    }
)
A, B = RNG.integers(-3, 4, size=(2, 8)), np.array([1, 2])


def those(meets, size=3):
    """The subsets that meet a condition, which must rule out some and not all."""
    subsets = list(itertools.combinations(range(8), size))
    chosen = {subset for subset in subsets if meets(list(subset))}
    assert 0 < len(chosen) < len(subsets)
    return chosen


@pytest.mark.parametrize(
    "value",
    [
        "a,Paris, TX",
        'a, "Paris, TX"',
        "0,2,",
        ["Paris, TX", 0, "a"],
        np.array([2, 0]),
        {0, 2},
        np.isin(range(8), [0, 2]),
    ],
)
def test_candidates_by_label_or_index(value):
    assert built(C, 3, include=value)[0].include.tolist() == [0, 2]
    assert (
        built(C, 3, exclude=value)[0].exclude.tolist()
        == built(C, 3, given=value)[0].exclude.tolist()
        == [0, 2]
    )


def test_labels_that_look_like_indices():
    frame = pd.DataFrame(np.eye(3), columns=[1, 2, 300])
    for value, index, is_doubtful in (("1", 0, True), (1, 1, True), (300, 2, False), ("0", 0, False)):
        problem, notes = built(frame, include=value)
        assert problem.include.tolist() == [index]
        assert ("both a label and an index" in notes) == is_doubtful
    assert "give an index" in refusal(pd.DataFrame(np.eye(2), columns=["a", "a"]), include="a")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"include": "a,b,d"}, "more candidates are included than s = 2: 'a', 'b', 'd'"),
        ({"include": "a,b", "exclude": [1]}, "'b' cannot be both included and excluded"),
        ({"include": "a", "given": "a"}, "'a' cannot be both included and given"),
        ({"exclude": "B"}, "no candidate has the label 'B'; did you mean 'b'?"),
        ({"given": [-1]}, "no candidate -1"),
        ({"include": 8}, "from 0 to 7"),
        ({"include": [1.5]}, "not 1.5"),
        ({"budget": 3}, "column named cost"),
        ({"per_group": "1:2"}, "column named group"),
        ({"min_distance": 1}, "coordinates"),
        ({"sites": SITES, "per_group": "3:1"}, "above its maximum"),
        ({"sites": SITES, "per_group": "2"}, "MIN:MAX"),
        ({"sites": SITES[1:]}, "sites: there is no row for 'a'"),
        ({"sites": pd.concat([SITES, SITES[:1]])}, "several rows for 'a'"),
        ({"sites": {"cost": [1, 2]}}, "one row a candidate"),
        ({"sites": SITES.replace({"cost": {2: np.nan}}), "budget": 9}, "the cost of 'b'"),
        ({"constraints": (A, B)}, "LinearConstraint"),
        ({"constraints": LinearConstraint(A[:, 1:], ub=B)}, "7 columns"),
        ({"constraints": LinearConstraint(A, ub=[1, np.nan])}, "row 1 has the limit nan"),
    ],
)
def test_bad_requests(options, cause):
    assert cause in refusal(C, 2, **options)


def test_linear_constraints():
    both = [LinearConstraint(sparse.csr_array(A[:1]), ub=1), LinearConstraint(A[1], 0, 2)]
    assert admitted(built(C, 3, constraints=both)[0]) == those(
        lambda s: A[0, s].sum() <= 1 and 0 <= A[1, s].sum() <= 2
    )
    assert built(C, 3, constraints=LinearConstraint(A))[0].rows is None


def test_constraint_files(tmp_path):
    table = pd.DataFrame(A, ["first", "second"], NAMES).assign(limit=B)
    savemat(tmp_path / "rows.mat", {"A": sparse.csc_array(A.astype(float)), "b": B[:, None], "other": 1})
    np.savez(tmp_path / "rows.npz", A=A, b=B)
    np.save(tmp_path / "rows.npy", table.to_numpy())
    table.to_csv(tmp_path / "bare.csv", header=False, index=False)
    table[[*NAMES[::-1], "limit"]].to_csv(tmp_path / "labelled.csv")
    for path in tmp_path.iterdir():
        assert admitted(built(C, 3, constraints=path)[0]) == those(lambda s: all(A[:, s].sum(axis=1) <= B))
    some = written(tmp_path, "d,a,limit\n1,1,1\n")
    assert admitted(built(C, 3, constraints=some)[0]) == those(lambda s: not {0, 3} <= set(s))
    assert "label 'z'" in refusal(C, constraints=written(tmp_path, "z,a,limit\n1,1,1\n"))
    assert "8 coefficients and a limit" in refusal(C, constraints=written(tmp_path, "1,1,1\n"))


@pytest.mark.parametrize("as_file", [False, True])
def test_sites_are_matched_by_label(tmp_path, as_file):
    sites = pd.concat([SITES[::-1], SITES[:1].assign(site="elsewhere")], ignore_index=True)
    sites = written(tmp_path, sites.to_csv(index=False)) if as_file else sites.set_index("site")
    apart = 6371.0088 * haversine_distances(np.radians(SITES[["latitude", "longitude"]])) + 1e9 * np.eye(8)
    counts = lambda s: [sum(SITES.group[s] == group) for group in ("NA", "EU")]  # noqa: E731
    for options, meets in (
        ({"budget": 9}, lambda s: SITES.cost[s].sum() <= 9),
        ({"per_group": "1:"}, lambda s: min(counts(s)) >= 1),
        ({"per_group": (None, 1)}, lambda s: max(counts(s)) <= 1),
        ({"min_distance": 7000}, lambda s: apart[np.ix_(s, s)].min() >= 7000),
        ({"min_distance": 7000, "exclude": [1]}, lambda s: apart[np.ix_(s, s)].min() >= 7000 and 1 not in s),
    ):
        assert admitted(built(C, 3, sites=sites, **options)[0]) == those(meets)


def test_sites_lend_their_labels_by_position(tmp_path):
    assert built(C.to_numpy(), sites=SITES)[0].labels == tuple(NAMES)
    only_groups = written(tmp_path, "site,group\nx,north\ny,north\nz,south\n")
    assert admitted(built(np.eye(3), 2, sites=only_groups, per_group="1:1")[0]) == {(0, 2), (1, 2)}


@pytest.mark.parametrize("first", [0, 1])
def test_numbered_sites_need_not_be_in_order(first):
    sites = {"id": np.array([2, 0, 1]) + first, "cost": [1, 5, 5]}
    assert admitted(built(np.eye(3), sites=sites, budget=1)[0]) == {(2,)}


def test_limits_are_met_exactly():
    line = {"x": [0.1, 0.2, 0.3], "cost": [0.1, 0.2, 0.3]}
    assert admitted(built(np.eye(3), 2, sites=line, budget=0.3)[0]) == {(0, 1)}
    assert len(admitted(built(np.eye(3), 2, sites=line, min_distance=0.1)[0])) == 3


@pytest.mark.parametrize("distance", [1e-6, 0.1, 0.4, 2])
def test_cliques_hold_exactly_the_close_pairs(distance):
    points = np.random.default_rng(1).random((150, 2)).round(1 if distance < 0.1 else 9)
    cliques = geometry.crowds(points, False, distance)
    pairs = np.triu(cdist(points, points) < distance, 1)
    assert np.array_equal(np.triu((cliques.T @ cliques).toarray() > 0, 1), pairs)
    assert cliques.shape[0] < pairs.sum()


def test_too_many_close_pairs(monkeypatch):
    monkeypatch.setattr(geometry, "MOST_CLOSE_PAIRS", 10)
    assert "thin them out" in refusal(C, sites=SITES, min_distance=1e5)
