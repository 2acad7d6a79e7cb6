"""The heuristics against their targets for speed, quality and memory."""

import csv
import multiprocessing
import os
import resource
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from pages import Row, table, target

import mesp_bnc
from mesp_bnc.inputs.building.problems import load

SEEDS = range(5)
PRINTED = 1e-6  # reference values are given to six decimals
ORDER_2000 = {100: 379.081420, 120: 434.486178}

# Best known values for exp(-distance / 0.3) on default_rng(1).random((n, 2)); all but the last are proved.
SMOOTH = {
    (60, 15): -3.309418,
    (100, 10): -1.110731,
    (200, 8): -0.414141,
    (400, 6): -0.139991,
    (100, 20): -6.102644,
}


def page() -> list[str]:
    folder = Path(os.environ["MESP_BNC_DATA"])
    orders = {f"data{n}.mat": load(folder / f"data{n}.mat") for n in (90, 124, 2000)}
    mesp_bnc.approximate(orders["data90.mat"], 10)  # pays for imports and compilation
    return [table([*_speed(orders), *_quality(orders, folder), *_smooth_kernels(), *_many_candidates()])]


def _speed(orders: dict[str, Any]) -> Iterator[Row]:
    for case, name, sizes, method, limit in [
        ("local search, order 2000, s = 120", "data2000.mat", [120], "local-search", 1.0),
        (
            "1,000 draws, order 124, slowest of s = 20 to 100",
            "data124.mat",
            range(20, 101, 10),
            "sampling",
            0.5,
        ),
        ("derandomisation, order 124, s = 60", "data124.mat", [60], "derandomized", 2.0),
    ]:
        seconds = max(result.seconds for result in mesp_bnc.approximate(orders[name], sizes, method=method))
        yield target(case, f"at most {limit:g} s", f"{seconds:.2f} s", seconds <= limit)


def _quality(orders: dict[str, Any], folder: Path) -> Iterator[Row]:
    with (folder / "optima.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["file"] in ("data90.mat", "data124.mat")]
    cases = [(orders[row["file"]], int(row["s"]), float(row["optimum"])) for row in rows]
    yield _reaches(f"the {len(cases)} optima of orders 90 and 124", cases, 1.0)
    for s, value in ORDER_2000.items():
        yield _reaches(f"{value:.6f} at order 2000, s = {s}", [(orders["data2000.mat"], s, value)])


def _smooth_kernels() -> Iterator[Row]:
    cases = []
    for (n, s), value in SMOOTH.items():
        points = np.random.default_rng(1).random((n, 2))
        cases.append((np.exp(-np.linalg.norm(points[:, None] - points, axis=2) / 0.3), s, value))
    yield _reaches(f"the best known values of {len(cases)} smooth kernels", cases)


def _reaches(what: str, cases: list[tuple[Any, int, float]], limit: float | None = None) -> Row:
    """Whether the default method reaches each case's value with each seed, within ``limit`` seconds."""
    runs = [(mesp_bnc.approximate(data, s, seed=seed), value) for data, s, value in cases for seed in SEEDS]
    reached = sum(result.value is not None and result.value >= value - PRINTED for result, value in runs)
    slowest = max(result.seconds for result, _ in runs)
    return target(
        f"default method, {what}, {len(SEEDS)} seeds",
        "reached in every run" + ("" if limit is None else f", at most {limit:g} s each"),
        f"{reached} of {len(runs)}, slowest {slowest:.2f} s",
        reached == len(runs) and (limit is None or slowest <= limit),
    )


def _many_candidates() -> Iterator[Row]:
    for source in ("points", "samples"):
        for method in ("greedy", "local-search"):
            # A spawned child would inherit the peak memory of this process.
            with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as child:
                seconds, gigabytes = child.submit(_choose_among_many, source, method).result()
            yield target(
                f"{method}, 200,000 candidates from {source}, s = 50",
                "under 60 s and 2 GB",
                f"{seconds:.1f} s, {gigabytes:.2f} GB",
                seconds < 60 and gigabytes < 2,
            )


def _choose_among_many(source: str, method: str) -> tuple[float, float]:
    """The seconds from the data to the subset, and the peak memory of this whole process in GB."""
    rng = np.random.default_rng(0)
    options: dict[str, Any] = {"from_": source}
    if source == "points":
        data = rng.random((200_000, 2))
        options |= {"kernel": "exponential", "length_scale": 0.3}
    else:
        data = rng.normal(size=(100, 200_000))
    started = time.perf_counter()
    result = mesp_bnc.approximate(data, 50, method=method, **options)
    seconds = time.perf_counter() - started
    assert result.status == "finished" and result.subset is not None
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return seconds, peak * (1 if sys.platform == "darwin" else 1024) / 1e9
