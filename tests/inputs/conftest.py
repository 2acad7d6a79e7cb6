import warnings

import pytest

from mesp_bnc import InputWarning
from mesp_bnc.inputs.loading import load


@pytest.fixture
def load_quietly():
    """Any warning but a note to the user is an error."""

    def load_quietly(data, **options):
        with warnings.catch_warnings():
            warnings.simplefilter("error", RuntimeWarning)
            warnings.simplefilter("ignore", InputWarning)
            return load(data, **options)

    return load_quietly
