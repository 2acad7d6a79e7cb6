"""Files of results: what they hold, that labels stay text, and that they are whole or absent."""

import csv
import json
import math
import os
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest

from mesp_bnc import InputError, SolveResult
from mesp_bnc.problem.results import Alternative
from mesp_bnc.report.as_json import to_json
from mesp_bnc.report.tables import write_results
from mesp_bnc.support.disk import check_writable, whole_file

FORMULAS = ["=1+1", "+A1", "-1+2", "@SUM(A1)", " =1+1", "＝1+1"]
HARMLESS = ["[red]", "$x$", "#N/A", "-1.5", 'a,"b";=1', "Zürich 東京"]


def solved(labels, /, **changes):
    size = len(labels)
    run = {"n": 20, "s": size, "objective": "logdet", "method": "auto", "seconds": 0.5, "nodes": 3}
    subset = {"subset": list(range(size)), "labels": labels, "conditional_variances": [2.0] * size}
    result = SolveResult(**run, **subset, value=-1 / 3, entropy=1.0, status="optimal", bound=-1 / 3, gap=0.0)
    return replace(result, **changes)


def csv_rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_json_is_strict():
    text = to_json(
        solved(["a"], bound=math.inf, gap=np.float64("nan"), subset=np.array([4]), nodes=np.int64(2))
    )
    found = json.loads(text, parse_constant=pytest.fail)
    assert [found[key] for key in ("bound", "gap", "subset", "nodes", "value")] == [
        None,
        None,
        [4],
        2,
        -1 / 3,
    ]


@pytest.mark.parametrize(("name", "read"), [("r.csv", pd.read_csv), ("r.XLSX", pd.read_excel)])
def test_a_table_has_a_row_for_each_member_of_each_subset(tmp_path, name, read):
    ranked = [
        Alternative(subset=[0], labels=["a"], value=-1 / 3),
        Alternative(subset=[7], labels=["h"], value=-2),
    ]
    nothing = dict.fromkeys(["subset", "labels", "value", "conditional_variances"])
    results = [
        solved(["a"], alternatives=ranked),
        solved(["a", "b"]),
        solved([], s=3, status="infeasible", **nothing),
    ]
    write_results(tmp_path / name, results)
    table = read(tmp_path / name)
    assert table[["s", "rank", "label"]].fillna("").to_numpy().tolist() == [
        [1, 1, "a"], [1, 2, "h"], [2, 1, "a"], [2, 1, "b"], [3, 1, ""]
    ]  # fmt: skip
    assert table["value"].tolist() == pytest.approx([-1 / 3, -2, -1 / 3, -1 / 3, math.nan], nan_ok=True)
    assert table["status"].iloc[-1] == "infeasible"


def test_labels_stay_text_in_csv(tmp_path):
    write_results(tmp_path / "r.csv", solved([*FORMULAS, *HARMLESS, "\t=1\n\x1b[2J"]))
    labels = [row["label"] for row in csv_rows(tmp_path / "r.csv")]
    assert labels == [*(f"'{label}" for label in FORMULAS), *HARMLESS, r"\t=1\n\x1b[2J"]


def test_labels_stay_text_in_a_workbook(tmp_path):
    write_results(tmp_path / "r.xlsx", solved([*FORMULAS, *HARMLESS, "bell\x07"]))
    sheet = openpyxl.load_workbook(tmp_path / "r.xlsx").active
    (cells,) = (column[1:] for column in sheet.iter_cols() if column[0].value == "label")
    assert [cell.value for cell in cells] == [*FORMULAS, *HARMLESS, r"bell\x07"]
    assert {cell.data_type for cell in cells} == {"s"}


def test_json_keeps_labels_exactly(tmp_path):
    labels = [*FORMULAS, *HARMLESS, "\x1b[2J"]
    write_results(tmp_path / "r.json", solved(labels))
    assert json.loads((tmp_path / "r.json").read_text("ascii"))["labels"] == labels


def test_an_interrupted_write_leaves_the_old_file_and_no_other(tmp_path):
    (tmp_path / "r.csv").write_text("old")
    with pytest.raises(KeyboardInterrupt), whole_file(tmp_path / "r.csv") as file:
        file.write(b"new")
        raise KeyboardInterrupt
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"r.csv": "old"}


@pytest.mark.skipif(os.name == "nt", reason="needs links, pipes and modes")
def test_links_modes_and_pipes_survive(tmp_path):
    (tmp_path / "real.csv").touch(mode=0o600)
    (tmp_path / "link.csv").symlink_to("real.csv")
    write_results(tmp_path / "link.csv", solved(["a"]))
    assert (tmp_path / "link.csv").is_symlink()
    assert csv_rows(tmp_path / "real.csv")[0]["label"] == "a"
    assert (tmp_path / "real.csv").stat().st_mode & 0o777 == 0o600
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(InputError, match="not a regular file"):
        check_writable(tmp_path / "pipe")
