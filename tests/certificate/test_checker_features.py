"""The checker's kernels of features, against exact fractions."""

from fractions import Fraction

import numpy as np
import pytest

from mesp_bnc.certificate.checker.matrix.balls import Balls
from mesp_bnc.certificate.checker.matrix.features import FEATURE_KERNELS
from mesp_bnc.certificate.checker.matrix.fields import DOUBLES, rough


@pytest.mark.parametrize("field", [DOUBLES, Balls(128)])
@pytest.mark.parametrize("kernel", FEATURE_KERNELS)
@pytest.mark.parametrize("noise", [0.0, 0.25])
def test_the_entries_are_within_their_stated_error(kernel, field, noise):
    features = np.random.default_rng(0).normal(size=(7, 200)) * np.c_[[1, 1, 3, 0, 0, 1e-90, 1e90]]
    features[1] += 100 * features[0]
    exactly = np.vectorize(Fraction)(features)
    wanted = exactly @ exactly.T
    if kernel == "tanimoto":
        unions = wanted.diagonal() + wanted.diagonal()[:, None] - wanted
        wanted = wanted / np.where(unions == 0, 1, unions)
    wanted = wanted.astype(float) + noise * np.eye(7)
    with field.active():
        source = FEATURE_KERNELS[kernel](field, features, noise)
        made = rough(source.block(np.arange(7), np.arange(7)))
    deviations = np.sqrt(wanted.diagonal())
    assert np.all(np.abs(made - wanted) <= source.error * deviations * deviations[:, None])
