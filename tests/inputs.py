"""What the tests of input share."""

import itertools
import warnings

import mpmath
import numpy as np
import pytest

from mesp_bnc import InputError
from mesp_bnc.inputs.building.problems import build_problems


def built(data, s=1, **options):
    """The problem, and its warnings as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warnings.simplefilter("ignore", ResourceWarning)  # garbage from other tests
        (problem,) = build_problems(data, s, **options)
    assert [str(warning) for warning in caught if warning.category.__name__ != "InputWarning"] == []
    return problem, "\n".join(str(warning.message) for warning in caught)


def refusal(data, s=1, **options):
    with pytest.raises(InputError) as caught:
        built(data, s, **options)
    assert "\n" not in str(caught.value)
    return str(caught.value)


def entries(problem):
    """The whole matrix, in the user's units."""
    return problem.unit * problem.matrix.principal(np.arange(problem.n))


def admitted(problem):
    subsets = itertools.combinations(range(problem.n), problem.size)
    return {subset for subset in subsets if problem.admits(np.array(subset, dtype=np.intp))}


def written(folder, content, name="input.csv"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def assert_slack_suffices(matrix, among=None):
    """C + slack Diag(C) has a Cholesky factor in 60 digits; mpmath raises if not."""
    varies = np.flatnonzero(matrix.diagonal) if among is None else among[matrix.diagonal[among] > 0]
    with mpmath.workdps(60):
        block = mpmath.matrix(matrix.principal(varies).tolist())
        for i in range(len(varies)):
            block[i, i] *= 1 + mpmath.mpf(matrix.slack)
        mpmath.cholesky(block, tol=mpmath.mpf(10) ** -50)
