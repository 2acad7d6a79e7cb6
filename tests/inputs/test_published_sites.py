"""Tables of sites, and matrices, as they are published."""

import numpy as np
import pandas as pd
import pytest
from inputs import admitted, built, entries, refusal, written
from reference import random_matrix
from scipy.spatial.distance import cdist

import mesp_bnc

RNG = np.random.default_rng(3)
XY = RNG.uniform(1, 80, (9, 2)).round(2)
NAMES = [f"p{i}" for i in range(9)]
IDS = [4410, 4502, 4017, 4999, 4120, 4333, 4005, 4800, 4651]
COSTS = np.arange(9) + 1.5
ORDER = RNG.permutation(9)
C = random_matrix("full", 9, 0)


@pytest.fixture
def saved(tmp_path):
    def saved(columns, name="table.csv", **how):
        return written(tmp_path, pd.DataFrame(columns).to_csv(**{"index": False} | how), name)

    return saved


@pytest.mark.parametrize("name", ["gauge", "id", "Messpunkt"])
@pytest.mark.parametrize(
    ("labels", "ids"),
    [
        (IDS, IDS),
        (IDS, [f"00{i}" for i in IDS]),
        (IDS, np.array(IDS, dtype=float)),
        (range(9), range(9)),
        (range(1, 10), range(1, 10)),
        (None, range(9)),
        (None, range(1, 10)),
    ],
)
def test_numbered_sites_are_matched_by_id(saved, load_quietly, labels, ids, name):
    sites = pd.DataFrame({"cost": COSTS, "cover": ["wood", "town", "bog"] * 3, name: ids}).iloc[ORDER]
    data = C if labels is None else pd.DataFrame(C, labels, labels)
    for index in (False, True):
        path = saved(sites.reset_index(drop=True), index=index)
        assert load_quietly(data, sites=path).sites.costs.tolist() == COSTS.tolist()


def test_a_lacking_id_is_named(saved):
    sites = saved({"cost": COSTS, "Messpunkt": [*IDS[:8], 1]})
    assert "no row for '4651'" in refusal(pd.DataFrame(C, IDS, IDS), sites=sites)


@pytest.mark.parametrize(
    ("columns", "header"),
    [
        ({"a": IDS, "b": XY[:, 0], "c": XY[:, 1]}, False),
        ({"a": ORDER + 1, "b": XY[:, 0], "c": XY[:, 1]}, False),
        ({"b": XY[:, 0], "c": XY[:, 1], "a": ORDER + 101}, False),
        ({"mote": IDS, "u": XY[:, 0], "v": XY[:, 1]}, True),
        ({"cover": ["wood", "town", "bog"] * 3, "tag": NAMES, "x": XY[:, 0], "y": XY[:, 1]}, True),
        ({"name": ["well"] * 9, "id": IDS, "POINT_X": XY[:, 0], "POINT_Y": XY[:, 1], "depth": COSTS}, True),
    ],
)
def test_ids_are_labels_and_no_coordinates(saved, load_quietly, columns, header):
    loaded = load_quietly(saved(columns, header=header), from_="points")
    assert np.array_equal(loaded.numbers, XY) and len(set(loaded.labels)) == 9
    assert ("cover" in loaded.summary) == ("cover" in columns)


def test_a_column_that_may_be_an_id_is_refused_until_it_is_settled(saved, load_quietly):
    path = saved({"a": 3 * ORDER + ORDER % 2, "b": XY[:, 0], "c": XY[:, 1]}, header=False)
    assert "--ignore" in refusal(path, from_="points")
    assert np.array_equal(load_quietly(path, from_="points", ignore=1).numbers, XY)
    assert load_quietly(path, from_="points", columns="1,2,3").numbers.shape == (9, 3)


def test_coordinates_that_rise_and_fingerprints_stay(saved, load_quietly):
    rising = np.column_stack([np.sort(XY[:, 0]), XY])
    for numbers in (rising, rising.round(), rising[:, :2], np.column_stack([np.arange(9) * 10, XY[:, 0]])):
        assert np.array_equal(load_quietly(saved(numbers, header=False), from_="points").numbers, numbers)
    bits = pd.DataFrame(RNG.random((9, 60)) < 0.1, NAMES).astype(int).add_prefix("bit")
    assert np.array_equal(load_quietly(saved(bits, index=True), from_="points").numbers, bits)


@pytest.mark.parametrize(
    "names",
    [
        ("SITE_LONGITUDE", "SITE_LATITUDE"), ("stop_lon", "stop_lat"), ("dec_long_va", "dec_lat_va"),
        ("StationLongitude", "StationLatitude"), ("geoLaenge", "geoBreite"), ("Longitud", "Latitud"),
        ("INTPTLON", "INTPTLAT"), ("经度", "纬度"),
    ],
)  # fmt: skip
def test_degrees_by_many_names(saved, load_quietly, names):
    loaded = load_quietly(saved({"h": COSTS, names[1]: XY[:, 1], names[0]: XY[:, 0]}), from_="points")
    assert loaded.in_degrees and np.array_equal(loaded.numbers, XY)


def test_degrees_as_text_and_twice(load_quietly):
    places = {"lat": ["40°30'N", "12.25 S"], "lon": ["74°15'36\"W", "E 3.5"]}
    np.testing.assert_allclose(load_quietly(places, from_="points").numbers, [[-74.26, 40.5], [3.5, -12.25]])
    assert load_quietly({"lat": [1, 2], "lon_cost": [3, 4]}, from_="points").sites.costs is None
    trips = dict(zip(["start_lon", "start_lat", "end_lon", "end_lat"], [*XY.T, *XY.T / 2], strict=True))
    assert "--columns" in refusal(trips, from_="points")
    assert np.array_equal(load_quietly(trips, from_="points", columns="end_lon,end_lat").numbers, XY / 2)


@pytest.mark.filterwarnings("ignore::mesp_bnc.InputWarning")
@pytest.mark.parametrize("blank", [np.nan, -9999])
def test_an_excluded_site_needs_no_coordinates(saved, tmp_path, blank):
    sites = pd.DataFrame({"site": NAMES, "x": XY[:, 0], "y": XY[:, 1]})
    path, proof = saved(sites.assign(x=sites.x.mask(sites.index == 4, blank))), tmp_path / "proof"
    kept = sites.drop(index=4)
    frame = pd.DataFrame(C, NAMES, NAMES)
    for data, whole, options in (
        (path, {"data": kept}, {"from_": "points"}),
        (
            frame,
            {"data": frame.drop(index="p4", columns="p4"), "sites": kept},
            {"sites": path, "min_distance": 25},
        ),
    ):
        assert "'p4' is empty" in refusal(data, **options)
        result = mesp_bnc.solve(data, 3, exclude="p4", certificate=proof, **options)
        expected = mesp_bnc.solve(s=3, **options | whole)
        assert (result.labels, result.value) == (expected.labels, pytest.approx(expected.value))
        assert mesp_bnc.verify(data, proof).valid
    assert mesp_bnc.verify(frame, proof, exclude="p4", **options).valid


def test_groups_in_other_cases_are_one():
    problem, notes = built(np.eye(3), 2, sites={"group": ["NORTH", "north ", "south"]}, per_group=":1")
    assert admitted(problem) == {(0, 2), (1, 2)} and "as one" in notes


def test_distances_are_refused_as_such(saved):
    distances = pd.DataFrame(cdist(XY, XY), NAMES, NAMES)
    pairs = distances.where(np.tri(9, k=-1, dtype=bool)).stack().dropna()
    for table in (
        distances,
        distances.where(np.tri(9, dtype=bool)),
        distances.mask(np.eye(9, dtype=bool)),
        pairs,
    ):
        assert "distance" in refusal(saved(table, index=True))
    assert "distance" in refusal(distances, noise_variance=1)


def test_a_length_scale_at_which_all_subsets_tie():
    assert "tie" in built(1000 * XY, from_="points", length_scale=30)[1]


@pytest.mark.parametrize("labels", [NAMES, range(1, 10)])
@pytest.mark.parametrize("part", [np.ones((9, 9), dtype=bool), np.tri(9, dtype=bool)])
@pytest.mark.parametrize("header", [True, False])
def test_long_matrices(saved, labels, part, header):
    pairs = pd.DataFrame(C, labels, labels).where(part).stack().dropna().rename_axis(["i", "j"]).rename("cov")
    problem = built(saved(pairs.sample(frac=1, random_state=0), index=True, header=header))[0]
    order = [problem.labels.index(str(label)) for label in labels]
    np.testing.assert_allclose(entries(problem)[np.ix_(order, order)], C, rtol=1e-14)


def test_long_matrices_with_more_or_less_than_they_need():
    pairs = {"a": [*"xxy"], "b": [*"yzz"], "n": [50, 60, 70], "R": [0.5, 0.25, 0.125]}
    assert entries(built(pairs)[0]).tolist() == [[1, 0.5, 0.25], [0.5, 1, 0.125], [0.25, 0.125, 1]]
    sparse = {"i": [1, 2, 3, 1, 4], "j": [1, 2, 3, 3, 4], "w": [2.0, 2, 2, 0.5, 1]}
    problem, notes = built(sparse)
    assert entries(problem)[2].tolist() == [0.5, 0, 2, 0] and "5 of 6" in notes
    assert "--columns" in refusal(sparse | {"u": [0.1, 0.2, 0.3, 0.4, 0.5]})
    assert "different entries" in refusal({"i": [*"aaba"], "j": [*"abbb"], "v": [1, 0.5, 1, 0.25]})


def test_columns_of_a_matrix_take_their_rows_along(saved):
    path = saved(pd.DataFrame(C, NAMES, NAMES), index=True)
    for options in ({"columns": NAMES[:7]}, {"ignore": "p7,p8"}):
        problem = built(path, **options)[0]
        assert problem.labels == tuple(NAMES[:7])
        np.testing.assert_allclose(entries(problem), C[:7, :7], rtol=1e-14)
