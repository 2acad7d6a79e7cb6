"""A slice of scripts/campaign, and a check that it can fail."""

from pathlib import Path

import pytest

from mesp_bnc.problem.problem import Problem


@pytest.fixture
def campaign(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "scripts")
    from campaign.run import campaign

    return campaign


def test_no_case_is_wrong(campaign):
    counts = campaign(range(150))
    assert counts["wrong", ""] == 0
    assert sum(count for (verdict, _), count in counts.items() if verdict == "right") > 120


def test_a_small_error_is_found(campaign, monkeypatch):
    value = Problem.value
    monkeypatch.setattr(Problem, "value", lambda problem, score: value(problem, score * (1 + 1e-6)))
    assert campaign(range(10))["wrong", ""] > 0
