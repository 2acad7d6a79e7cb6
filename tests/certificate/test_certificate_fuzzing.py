"""A slice of scripts/campaign/fuzz_certificates.py, and a check that it can fail."""

from pathlib import Path

import pytest

from mesp_bnc.certificate.checker.reader import Record


@pytest.fixture
def campaign(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "scripts")
    from campaign.fuzz_certificates import campaign

    return campaign


def test_any_damage_gets_a_true_result_or_one_line(campaign):
    counts = campaign(range(200))
    assert counts["wrong"] == 0 and counts["accepted"] > 10 and counts["refused"] > 100


def test_a_reason_that_is_no_clear_line_is_found(campaign, monkeypatch):
    refuse = Record.refuse
    monkeypatch.setattr(Record, "refuse", lambda record, reason: refuse(record, reason + "\n"))
    assert campaign(range(10))["wrong"] > 0
