"""The checker's inverse is not the solver's, and a cluster step on it must hold all the same."""

import numpy as np
import pytest

import mesp_bnc
from mesp_bnc.api.solve import run
from mesp_bnc.api.solve_results import Recorder
from mesp_bnc.inputs.building.problems import build_problems
from mesp_bnc.search.run import Searcher, Settings
from mesp_bnc.search.tuning import Tuning
from mesp_bnc.support.stop import Stop


@pytest.mark.parametrize("seed", range(4))
def test_a_badly_conditioned_proof_of_mutual_information_is_accepted(seed, tmp_path):
    rng = np.random.default_rng(seed)
    factor = np.repeat(rng.normal(size=(4, 12)), 2, axis=0) + 2e-4 * rng.normal(size=(8, 12))
    matrix, tuning = factor @ factor.T, Tuning(kinds=("cluster",), cluster_size=4, sweeps=False)
    (problem,) = build_problems(matrix, 6, objective="mutual-information")
    searcher = Searcher(Settings(tuning=tuning, certificate=tmp_path / "proof"))
    assert run(problem, "auto", searcher, Recorder(problem, Stop())).status == "optimal"
    assert '"cluster"' in (tmp_path / "proof").read_text()
    assert mesp_bnc.verify(matrix, tmp_path / "proof").reason is None
