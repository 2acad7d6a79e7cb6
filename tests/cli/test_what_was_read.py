"""A run says what it read, and `inspect` says it in full."""

from pathlib import Path

import numpy as np
import pytest


@pytest.fixture
def wind(cli):
    readings = np.random.default_rng(0).normal(9, 2, (40, 3)).round(2)
    readings = np.column_stack([readings, readings[:, 0] + readings[:, 1]]).round(2)
    readings[[3, 8], 2] = -999
    rows = [
        f"61,{1 + day // 31},{1 + day % 31},{','.join(map(str, row))}" for day, row in enumerate(readings)
    ]
    Path("wind.csv").write_text("\n".join(["Yr,Mo,Dy,a,b,\x1b[2Jc,sum", *rows]))


@pytest.mark.parametrize("command", ["solve", "bound", "approx"])
def test_a_run_says_what_it_read(cli, wind, command):
    line = "read: 4 candidates from 40 readings; set aside: Yr, Mo, Dy; 2 missing (written -999)"
    assert cli(f"{command} wind.csv --from samples -s 1,2 --json").err.splitlines().count(line) == 1
    assert "read: " not in cli(f"{command} wind.csv --from samples -s 2 --quiet").err


def test_inspect_shows_roles_gaps_and_rank(cli, wind):
    (facts,) = cli("inspect wind.csv --from samples --ignore b --missing -999 --json").objects
    assert [column["role"] for column in facts["columns"]] == [
        *["time"] * 3,
        "candidate",
        "ignored",
        *["candidate"] * 2,
    ]
    assert [(column["index"], column["gaps"]) for column in facts["columns"][4:]] == [
        (None, None),
        (1, 2),
        (2, 0),
    ]
    shown = cli("inspect wind.csv --from samples --missing none").out
    assert "rank 3 of 4" in shown and "\x1b" not in shown


def test_a_proof_keeps_the_options_of_reading(cli, wind):
    options = "--from samples -s 2 --missing -999 --ignore sum"
    assert cli(f"solve wind.csv {options} --certificate p").status == 0
    assert cli("verify wind.csv p").status == cli(f"verify wind.csv p {options} --exact").status == 0
    assert cli("verify wind.csv p --from samples -s 2").status == 1
