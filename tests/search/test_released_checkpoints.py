"""Files that the first release wrote, of problems that it stated otherwise. Never remake them."""

import shutil
from pathlib import Path

import pytest
from released_problems import RIGHT, WRONG

import mesp_bnc

FIXTURES = Path(__file__).parents[1] / "fixtures"


def copied(name, folder):
    return shutil.copyfile(FIXTURES / f"version-1-{name}.checkpoint", folder / "saved")


@pytest.mark.parametrize("name", RIGHT)
def test_a_right_search_goes_on(name, tmp_path):
    (matrix, s, options), saved = RIGHT[name], copied(name, tmp_path)
    opened = mesp_bnc.solve(matrix, s, checkpoint=saved, node_limit=0, **options)
    assert (opened.status, opened.nodes) == ("node_limit", 2)
    resumed, fresh = (mesp_bnc.solve(matrix, s, checkpoint=path, **options) for path in (saved, None))
    assert (resumed.status, resumed.subset, resumed.value) == ("optimal", fresh.subset, fresh.value)


@pytest.mark.parametrize("name", WRONG)
def test_a_wrong_search_is_refused_with_the_reason(name, tmp_path):
    matrix, s, options = WRONG[name]
    reason = "leaves out candidates" if name == "dropped" else "conditioned too roughly"
    with pytest.raises(mesp_bnc.InputError, match=reason):
        mesp_bnc.solve(matrix, s, checkpoint=copied(name, tmp_path), **options)
