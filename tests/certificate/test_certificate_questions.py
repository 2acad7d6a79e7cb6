"""With the options of a problem, verify accepts a proof of that problem and of no other."""

import numpy as np
import pytest
from proofs import pack, read, unpack, write
from reference import random_matrix
from scipy.optimize import LinearConstraint

import mesp_bnc

pytestmark = pytest.mark.filterwarnings("ignore::mesp_bnc.InputWarning")

POINTS, USES = np.random.default_rng(0).random((10, 2)), np.arange(10) % 4 + 1.0
SITES = "id,x,y,cost,group\n" + "".join(
    f"{j},{x},{y},{1 + j / 10},{'ab'[j % 2]}\n" for j, (x, y) in enumerate(POINTS)
)
ASKED = {
    "from_": "points",
    "kernel": "matern32",
    "length_scale": 0.5,
    "noise_variance": 0.01,
    "given": [0],
    "include": [1],
    "exclude": [2],
    "constraints": LinearConstraint(USES, 5, 11),
    "budget": 6.5,
    "per_group": "1:3",
    "min_distance": 0.2,
}


@pytest.fixture(scope="module")
def verified(tmp_path_factory):
    folder = tmp_path_factory.mktemp("asked")
    (folder / "sites.csv").write_text(SITES)
    asked = ASKED | {"sites": folder / "sites.csv"}
    assert mesp_bnc.solve(POINTS, 4, certificate=folder / "proof", **asked).status == "optimal"
    return lambda **changes: mesp_bnc.verify(POINTS, folder / "proof", **asked | changes)


@pytest.mark.parametrize(
    "same",
    [
        {},
        {"s": 4},
        {"exclude": [2, 0], "objective": "logdet"},
        {"constraints": [LinearConstraint(-0.1 * USES, -1.1), LinearConstraint(3 * USES, 15)]},
    ],
)
def test_the_same_question(same, verified):
    verdict = verified(**same)
    assert verdict.valid, verdict.reason


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"s": 3}, "s is 4 there, and 3 here"),
        ({"objective": "trace"}, "--objective is logdet there"),
        ({"kernel": None}, "--kernel is matern32 there, and exponential here"),
        ({"length_scale": 0.50001}, "--length-scale is 0.5 there"),
        ({"noise_variance": None}, "--noise-variance is 0.01 there"),
        ({"given": [0, 3]}, "--given is 0 there, and 0, 3 here"),
        ({"include": None}, "--include is 1 there, and none here"),
        ({"exclude": None}, "--exclude is 2 there, and none here"),
        ({"exclude": [2, 3]}, "--exclude is 2 there"),
        ({"constraints": None}, "a further side constraint"),
        ({"constraints": LinearConstraint(USES, 5, 12)}, "lacks the side constraint"),
        ({"constraints": LinearConstraint(USES, 5, 10)}, "lacks the side constraint"),
        ({"constraints": LinearConstraint(USES[::-1], 5, 11)}, "lacks the side constraint"),
        ({"budget": 6.6}, "lacks the side constraint"),
        ({"per_group": ":3"}, "a further side constraint"),
        ({"min_distance": None}, "apart there, and not here"),
        ({"min_distance": 0.4}, "apart here, and not there"),
    ],
)
def test_another_question(change, reason, verified):
    verdict = verified(**change)
    assert not verdict.valid and "different question" in verdict.reason and reason in verdict.reason


def test_the_question_of_a_design(tmp_path):
    grid, proof = np.indices((3, 3)).reshape(2, -1).T - 1.0, tmp_path / "proof"
    asked = {"from_": "design", "model": "interactions", "replicates": 3, "given": [0, 0], "include": [4, 4]}
    asked |= {"exclude": [8], "constraints": LinearConstraint(np.arange(9) % 2 + 1, -np.inf, 9)}
    result = mesp_bnc.solve(grid, 7, certificate=proof, **asked)
    for verdict in (mesp_bnc.verify(grid, proof), mesp_bnc.verify(grid, proof, s=7, exact=True, **asked)):
        assert (verdict.n, verdict.subset) == (9, result.subset)
        assert "includes 4,4 and excludes 8" in verdict.statement and "--given 0,0" in verdict.statement
    for change, reason in [
        ({"replicates": 4}, "--replicates is 3 there"),
        ({"given": [0]}, "--given is 0, 0 there"),
        ({"include": [4]}, "--include is 4, 4 there"),
        ({"exclude": [0, 8]}, "--exclude is 8 there"),
        ({"constraints": None}, "a further side constraint"),
        ({"model": "linear"}, "another matrix"),
    ]:
        assert reason in mesp_bnc.verify(grid, proof, **asked | change).reason
    header, steps, claim = read(proof)
    header["blocks"][0].remove(5)
    assert "just those copies" in mesp_bnc.verify(grid, write(proof, header, steps, claim)).reason


def test_a_limit_that_is_one_bit_too_low_hides_subsets(tmp_path):
    matrix, proof = random_matrix("full", 10, 0), tmp_path / "proof"
    mesp_bnc.solve(matrix, 4, constraints=LinearConstraint(USES, -np.inf, 8), certificate=proof)
    header, _, claim = read(proof)
    assert unpack(header["rows"]["limits"]) == pytest.approx([2])
    for limit, holds in ((9 / 4, True), (np.nextafter(9 / 4, 0), False)):
        header["rows"]["limits"] = pack([limit])
        write(proof, header, [], claim | {"bound": 1e3})
        assert mesp_bnc.verify(matrix, proof, constraints=LinearConstraint(USES, -np.inf, 9)).valid == holds


def test_a_prohibitive_coefficient_does_not_count_in_the_step_of_a_row(tmp_path):
    matrix, proof = random_matrix("full", 4, 0), tmp_path / "proof"
    uses = [1_000_000_008, 0, 4, -7]
    row = LinearConstraint(uses, 1_000_000_010)
    assert tuple(mesp_bnc.solve(matrix, 2, constraints=row, certificate=proof).subset) == (0, 2)
    assert mesp_bnc.verify(matrix, proof, constraints=row).valid
    assert not mesp_bnc.verify(matrix, proof, constraints=LinearConstraint(uses, 1_000_000_008)).valid


def test_the_command_takes_the_question(cli):
    np.save("c.npy", random_matrix("full", 8, 0))
    assert cli("solve c.npy -s 3 --given 1 --certificate p").status == 0
    assert "intervals throughout" in cli("verify c.npy p -s 3 --given 1 --exact").out
    assert cli("verify c.npy p").status == 0
    ended = cli("verify c.npy p -s 3")
    assert ended.status == 1 and "--given is 1 there, and none here" in ended.err
