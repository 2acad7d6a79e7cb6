"""A slice of scripts/campaign/fuzz_tables.py, and a check that it can fail."""

from pathlib import Path

import pytest


@pytest.fixture
def campaign(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "scripts")
    from campaign.fuzz_tables import campaign

    return campaign


def test_any_damage_gets_a_problem_or_one_line(campaign):
    counts = campaign(range(80))
    assert counts["wrong"] == 0 and min(counts["read"], counts["refused"]) > 12


def test_a_lenient_parser_is_found(campaign, monkeypatch):
    monkeypatch.setattr("mesp_bnc.inputs.formats.bulk.parse_floats", lambda text, count: [1.0] * count)
    assert campaign(range(12))["wrong"] > 0
