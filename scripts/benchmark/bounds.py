"""The bounds against their targets for quality, speed and memory."""

import csv
import multiprocessing
import os
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from pages import table, target
from timing import peak_gigabytes

import mesp_bnc
from mesp_bnc.inputs.building.problems import load

Target = tuple[str, str, str, bool]  # the arguments of pages.target

PUBLISHED_METHODS = ("gamma", "complement", "linx")


def page() -> list[str]:
    folder = Path(os.environ["MESP_BNC_DATA"])
    matrices = {n: load(folder / f"data{n}.mat") for n in (90, 124, 2000)}
    published = _table(folder / "published_bounds.csv")
    mesp_bnc.bound(matrices[90], 10)  # pays for imports and compilation
    targets = [
        *(_against_published(method, matrices, published) for method in PUBLISHED_METHODS),
        _gaps_of_best(matrices, published, _table(folder / "optima.csv")),
        _speed_of_gamma(matrices[2000]),
        *_many_candidates(),
    ]
    return [table([target(*row) for row in targets])]


def _table(file: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(file.read_text().splitlines()))


def _bound(data: Any, s: str, method: str) -> float:
    bound = mesp_bnc.bound(data, int(s), method=method).bound
    assert bound is not None
    return bound


def _against_published(method: str, matrices: dict[int, Any], published: list[dict[str, str]]) -> Target:
    excesses = [
        _bound(matrices[int(row["n"])], row["s"], method) - float(row[method])
        for row in published
        if row[method]
    ]
    return (
        f"{method} less the published bound, {len(excesses)} cases",
        "at most 2e-3",
        f"{min(excesses):.1e} to {max(excesses):.1e}",
        max(excesses) <= 2e-3,
    )


def _gaps_of_best(
    matrices: dict[int, Any], published: list[dict[str, str]], optima: list[dict[str, str]]
) -> Target:
    optimum = {(row["file"], row["s"]): float(row["optimum"]) for row in optima}
    ours, theirs = [], []
    for row in published:
        if row["n"] != "2000":
            known = optimum[f"data{row['n']}.mat", row["s"]]
            ours.append(_bound(matrices[int(row["n"])], row["s"], "best") - known)
            theirs.append(min(float(row[method]) for method in PUBLISHED_METHODS) - known)
    return (
        f"best, sum of the gaps of the {len(ours)} cases of order 90 and 124",
        f"at most 2 (published: {sum(theirs):.1f})",
        f"{sum(ours):.2f}",
        sum(ours) <= 2 and min(ours) >= 0,
    )


def _speed_of_gamma(matrix: Any) -> Target:
    seconds = max(result.seconds for result in mesp_bnc.bound(matrix, range(1, 121), method="gamma"))
    return "gamma, order 2000, slowest of s = 1 to 120", "at most 3 s", f"{seconds:.2f} s", seconds <= 3


def _many_candidates() -> Iterator[Target]:
    for name, decay in (("with a decaying spectrum", 0.5), ("of white noise", 0.0)):
        # A spawned child would inherit the peak memory of this process.
        with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as child:
            seconds, gigabytes, accuracy = child.submit(_gamma_among_many, decay).result()
        yield (
            f"gamma, 200,000 candidates from 100 samples {name}, s = 50",
            "under 60 s and 2 GB",
            f"{seconds:.1f} s, {gigabytes:.2f} GB, accuracy {accuracy:.0e}",
            seconds < 60 and gigabytes < 2 and accuracy <= 2e-3,
        )


def _gamma_among_many(decay: float) -> tuple[float, float, float]:
    """The seconds from the data to the bound, this whole process's peak memory in GB, and the accuracy."""
    samples = np.random.default_rng(0).normal(size=(100, 200_000))
    samples *= np.arange(1, 101)[:, None] ** -decay
    started = time.perf_counter()
    result = mesp_bnc.bound(samples, 50, method="gamma", from_="samples")
    seconds = time.perf_counter() - started
    assert result.accuracy is not None
    return seconds, peak_gigabytes(), result.accuracy
