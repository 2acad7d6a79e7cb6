"""What the tests of the search and of its bounds share."""

import math

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

from mesp_bnc.api.solve import run
from mesp_bnc.api.solve_results import Recorder
from mesp_bnc.inputs.building.problems import build_problems
from mesp_bnc.search.run import Searcher, Settings
from mesp_bnc.search.tuning import Tuning
from mesp_bnc.support.stop import Stop

TREE_ALONE = Tuning(heuristics=False, sweeps=False)


def solve_with(tuning, matrix, s, method="auto", best=None, node_limit=math.inf, **options):
    (problem,) = build_problems(matrix, s, **options)
    searcher = Searcher(Settings(count=best or 1, node_limit=node_limit, tuning=tuning))
    return run(problem, method, searcher, Recorder(problem, Stop(), best=best))


def near(value, objective="logdet"):
    return pytest.approx(value, abs=1.1e-6) if objective != "trace" else pytest.approx(value, rel=1.1e-6)


def assert_proves(result, ranked):
    if not ranked:
        assert (result.status, result.subset, result.bound) == ("infeasible", None, None)
        return
    optimum = ranked[0][0]
    assert result.status == "optimal"
    assert result.value == near(optimum, result.objective)
    assert result.subset in [subset for _, subset in ranked]
    assert result.gap <= 1e-6
    assert_bounds(result, optimum)


def random_rows(n, s, seed):
    """Rows of mixed signs that bind, one of them an equation, and now and then infeasible."""
    rng = np.random.default_rng(seed)
    rows = rng.integers(-2, 6, size=(3, n)).astype(float)
    rows[2] = rng.integers(2, size=n)
    upper = np.floor(s * rows.mean(axis=1) - rng.uniform(0, 4, 3) * [1, 1, 0])
    lower = np.array([-np.inf, -np.inf, upper[2] if seed % 2 else -np.inf])

    def admits(subset):
        used = rows[:, subset].sum(axis=1)
        return bool(np.all((lower <= used) & (used <= upper)))

    return LinearConstraint(rows, lower, upper), admits


def assert_bounds(result, optimum):
    if result.objective != "trace":
        assert result.bound >= optimum - 1e-9
    else:
        assert result.bound <= optimum * (1 + 1e-9)
