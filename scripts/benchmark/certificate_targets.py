"""Certificates against their targets for time and size."""

import csv
import os
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import mesp_bnc
from mesp_bnc.api.problems import Loaded, load

Result = TypeVar("Result")

TARGET = "verified to 1e-6; writing adds at most 25%; checking no longer than solving; at most 50 MB"

# A quick run is repeated, and its best time counts: the clock's noise is more than a quarter of it.
REPEAT_SECONDS, MOST_REPEATS = 2.0, 10


def measure() -> list[dict[str, Any]]:
    """One row a case, with the keys case, target, measured and met."""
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
        return [
            {
                "case": f"{Path(file).stem}, s = {s}",
                "target": TARGET,
                **_case(matrices[file], s, optimum, proof),
            }
            for file, s, optimum in cases
        ]


def _case(matrix: Loaded, s: int, optimum: float, proof: Path) -> dict[str, Any]:
    _, solving = _timed(partial(mesp_bnc.solve, matrix, s))
    _, writing = _timed(partial(mesp_bnc.solve, matrix, s, certificate=proof))
    verdict, checking = _timed(partial(mesp_bnc.verify, matrix, proof))
    megabytes = proof.stat().st_size / 1e6
    measured = (
        f"solve {solving:.2f} s, with writing {writing:.2f} s, check {checking:.2f} s, {megabytes:.2f} MB"
    )
    if verdict.epsilon is None or verdict.value is None:
        return {"measured": f"{measured}; {verdict.reason or verdict.statement}", "met": False}
    is_proved = verdict.epsilon <= 1e-6 and abs(verdict.value - optimum) <= 2e-6
    return {
        "measured": f"{measured}, {verdict.value:.6f} to {verdict.epsilon:.1e}",
        "met": is_proved and writing <= 1.25 * solving and checking <= solving and megabytes <= 50,
    }


def _timed(run: Callable[[], Result]) -> tuple[Result, float]:
    times: list[float] = []
    while True:
        started = time.perf_counter()
        result = run()
        times.append(time.perf_counter() - started)
        if sum(times) >= REPEAT_SECONDS or len(times) == MOST_REPEATS:
            return result, min(times)
