"""The script that remakes the paper's tables, in its quick form."""

import os
import subprocess
import sys
from pathlib import Path

from reference import benchmark_file

SCRIPT = Path(__file__).parents[1] / "scripts" / "reproduce.py"


def reproduce(data, *arguments):
    environment = os.environ | {"MESP_BNC_DATA": str(data)}
    return subprocess.run(
        [sys.executable, SCRIPT, *arguments], env=environment, capture_output=True, text=True
    )


def test_sets_ours_beside_the_printed_figures_and_draws_four_plots(tmp_path):
    run = reproduce(benchmark_file("data2000.mat").parent, "--quick", "--output", tmp_path)
    assert run.returncode == 0, run.stderr
    page = (tmp_path / "README.md").read_text(encoding="utf-8")
    assert "| 20 | paper | 111.482 | 95976 |" in page
    assert "| **ours** | 111.482" in page
    assert "Each point has 3 repetitions (the paper: 100)" in page
    assert len(list(tmp_path.glob("figure?.png"))) == 4


def test_names_the_missing_data_and_writes_nothing(tmp_path):
    run = reproduce(tmp_path, "--output", tmp_path / "results")
    assert run.returncode == 2
    assert "set MESP_BNC_DATA to a folder that holds data90.mat" in run.stderr
    assert not any(tmp_path.iterdir())
