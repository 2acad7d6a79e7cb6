"""The checker's own estimate across gaps is the solver's, and proofs from before it keep their meaning."""

import numpy as np
import pytest
from proofs import FIXTURES, read, write
from reference import ranked_subsets

import mesp_bnc

pytestmark = pytest.mark.filterwarnings("ignore::mesp_bnc.InputWarning")

TABLE = FIXTURES / "gaps.csv"


@pytest.mark.parametrize(("count", "n"), [(60, 8), (9, 12)])
@pytest.mark.parametrize("estimator", ["covariance", "correlation", "shrinkage"])
def test_proofs_across_gaps(count, n, estimator, tmp_path):
    rng = np.random.default_rng(0)
    readings = rng.normal(size=(count, n)) @ rng.normal(size=(n, n)) + 100
    readings[:, 1], readings[:, 2] = readings[:, 0], 7.0
    readings[rng.random(readings.shape) < 0.12] = np.nan
    options = {"from_": "samples", "estimator": estimator, "given": [4]}
    result = mesp_bnc.solve(readings, 3, certificate=tmp_path / "proof", **options)
    for exact in (False, True):
        verdict = mesp_bnc.verify(readings, tmp_path / "proof", exact=exact, **options)
        assert verdict.subset == result.subset and verdict.value == pytest.approx(result.value, abs=1e-8)


@pytest.mark.parametrize("exact", [False, True])
def test_a_proof_of_version_1_is_about_gaps_filled_with_the_mean(exact):
    readings = np.genfromtxt(TABLE, delimiter=",", skip_header=1)
    deviations = np.nanstd(readings, axis=0, ddof=1)
    correlations = np.corrcoef(np.nan_to_num(readings - np.nanmean(readings, axis=0)).T)
    optimum, _ = ranked_subsets(correlations * deviations * deviations[:, None], 3)[0]
    verdict = mesp_bnc.verify(TABLE, FIXTURES / "version-1-gaps.proof", exact=exact)
    assert verdict.value == pytest.approx(optimum) and "counts as its column's mean" in verdict.statement
    asked = mesp_bnc.verify(TABLE, FIXTURES / "version-1-gaps.proof", from_="samples", exact=exact)
    assert "a gap in the readings is the column's mean there" in asked.reason


def test_a_proof_of_version_2_is_about_the_estimate(tmp_path):
    proof = FIXTURES / "version-2-gaps.proof"
    assert mesp_bnc.verify(TABLE, proof, from_="samples").value == pytest.approx(7.5600047166, abs=1e-9)
    header, steps, claim = read(proof)
    del header["options"]["gaps"]
    assert "has the value" in mesp_bnc.verify(TABLE, write(tmp_path / "p", header, steps, claim)).reason


def test_a_table_that_the_first_release_read_otherwise(tmp_path):
    (tmp_path / "other.csv").write_text(TABLE.read_text().replace(",,", ",1,"))
    reason = mesp_bnc.verify(tmp_path / "other.csv", FIXTURES / "version-1-gaps.proof").reason
    assert "another matrix" in reason and "an earlier release, which read some tables differently" in reason


def test_a_table_that_is_now_in_doubt_fails_with_the_reason(tmp_path):
    rows = [f"{day},{site},{day % 3 + k},{day * k % 5}" for day in range(9) for k, site in enumerate("ab")]
    (tmp_path / "long.csv").write_text("\n".join(["time,site,ozone,dust", *rows]))
    reason = mesp_bnc.verify(tmp_path / "long.csv", FIXTURES / "version-1-gaps.proof").reason
    assert "no longer reads without an option" in reason and "--columns" in reason
