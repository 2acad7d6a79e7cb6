"""Certificates against their targets for time and size."""

import csv
import os
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from pages import Row, table

import mesp_bnc
from mesp_bnc.inputs.building.problems import Loaded, load

TARGETS = (
    "Seconds on one core, the best of a few rounds. Verified means to 1e-6, at the known optimum. "
    "The targets: writing adds at most 25%, checking takes no longer than solving, "
    "and no file is above 50 MB."
)

# The three runs take turns, so that a slow spell of the machine hits them alike.
REPEAT_SECONDS, MOST_REPEATS = 4.0, 15


def page() -> list[str]:
    folder = Path(os.environ["MESP_BNC_DATA"])
    matrices = {f"data{n}.mat": load(folder / f"data{n}.mat") for n in (90, 124, 2000)}
    cases = [
        (row["file"], int(row["s"]), float(row["optimum"]))
        for row in csv.DictReader((folder / "optima.csv").read_text().splitlines())
        if row["file"] in matrices and (row["file"] != "data2000.mat" or int(row["s"]) <= 80)
    ]
    with tempfile.TemporaryDirectory() as scratch:
        proof = Path(scratch) / "proof"
        for matrix in matrices.values():  # pays for imports, compilation and validating the matrix
            mesp_bnc.solve(matrix, 20, certificate=proof)
            mesp_bnc.verify(matrix, proof)
        rows = [
            {"case": f"{Path(file).stem}, s = {s}", **_case(matrices[file], s, optimum, proof)}
            for file, s, optimum in cases
        ]
    return [TARGETS, table(rows)]


def _case(matrix: Loaded, s: int, optimum: float, proof: Path) -> Row:
    runs = [
        partial(mesp_bnc.solve, matrix, s),
        partial(mesp_bnc.solve, matrix, s, certificate=proof),
        partial(mesp_bnc.verify, matrix, proof),
    ]
    rounds: list[list[float]] = []
    while len(rounds) < 2 or (np.sum(rounds) < REPEAT_SECONDS and len(rounds) < MOST_REPEATS):
        timed = [_timed(run) for run in runs]
        rounds.append([seconds for _, seconds in timed])
    solving, writing, checking = np.min(rounds, axis=0)
    verdict, megabytes = timed[-1][0], proof.stat().st_size / 1e6
    is_proved = verdict.valid and verdict.epsilon <= 1e-6 and abs(verdict.value - optimum) <= 2e-6
    return {
        "solve": f"{solving:.3f}",
        "with writing": f"{writing:.3f}",
        "check": f"{checking:.3f}",
        "MB": f"{megabytes:.2f}",
        "verified": bool(is_proved),
        "targets met": bool(writing <= 1.25 * solving and checking <= solving and megabytes <= 50),
    }


def _timed(run: Callable[[], Any]) -> tuple[Any, float]:
    started = time.perf_counter()
    return run(), time.perf_counter() - started
