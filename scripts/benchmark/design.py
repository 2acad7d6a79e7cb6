"""D-optimal designs: proofs beside the first release on the equivalent MESP, and heuristics beside Fedorov's.

MESP_BNC_DESIGN_SECONDS sets the time limit of each proof, and MESP_BNC_BASELINE_SECONDS the baseline's.
"""

import itertools
import math
import os
import time

import numpy as np
import released
from pages import Row, table, target
from timing import cells, data_file, warm_up

import mesp_bnc
from mesp_bnc import SolveResult
from mesp_bnc.inputs.loading import load

SECONDS = float(os.environ.get("MESP_BNC_DESIGN_SECONDS", 600))
BASELINE_SECONDS = float(os.environ.get("MESP_BNC_BASELINE_SECONDS", 3))
REPLICATES = 3


def page() -> list[str]:
    warm_up()
    cube = _quadratic(3, 3)
    mesp_bnc.solve(cube, 13, from_="design", replicates=2)
    mesp_bnc.approximate(cube, 13, from_="design", draws=1)
    sizes = range(10, 21)
    cubes = [_proof("3 x 3 x 3", cube, s, REPLICATES) for s in sizes]
    unlimited = [mesp_bnc.solve(cube, s, from_="design", replicates=s, time_limit=SECONDS) for s in sizes]
    normals = [_proof(f"seed {seed}", _normal(100, 10, seed), 15) for seed in range(5)]
    files = [
        _proof(path.stem, np.loadtxt(path, skiprows=1), int(path.stem.rpartition("_")[2]))
        for path in sorted(data_file("design").glob("*.design"), key=lambda path: (len(path.stem), path.stem))
    ]
    searches = [
        _search("quadratic, 4 factors at 10 levels", _quadratic(4, 10), 24),
        _search("normal, 20 terms", _normal(10_000, 20, 0), 30),
    ]
    proved = sum(result.status == "optimal" for result, _ in files)
    slowest = max(float(row["seconds"]) for row in searches)
    return [
        f"One core, default options, stopped after {SECONDS:g} s. The baseline is commit {released.COMMIT} "
        "on the MESP of I - X (X'X)⁻¹ X', with a row for each replicate, "
        f"stopped after {BASELINE_SECONDS:g} s.",
        table(
            [
                _each("3 x 3 x 3, s = 10 to 20, with replicates", [one for one, _ in cubes] + unlimited, 10),
                _each("normal 100 x 10, s = 15", [one for one, _ in normals], 15),
                target("the 15 published files", "10 proved in 600 s each", f"{proved} proved", proved >= 10),
                target("10,000 candidates", "a design in seconds", f"at most {slowest:.1f} s", slowest <= 10),
            ]
        ),
        f"## The full quadratic model, with up to {REPLICATES} replicates, and with any number",
        table([row | cells(one, "any: ") for (_, row), one in zip(cubes, unlimited, strict=True)]),
        "## Random normal rows, 100 x 10",
        table([row for _, row in normals]),
        "## The published files",
        "Their authors add 1e-6 I to X'X, and these values do not.",
        table([row for _, row in files]),
        "## `approx` on 10,000 candidates",
        "The baseline is Fedorov's exchange in NumPy, from random starts, for as long as `approx` took.",
        table(searches),
    ]


def _quadratic(factors: int, levels: int) -> np.ndarray:
    points = np.array([*itertools.product(np.linspace(-1, 1, levels), repeat=factors)])
    return load(points, from_="design", model="quadratic").numbers


def _normal(rows: int, terms: int, seed: int) -> np.ndarray:
    return np.random.default_rng(seed).normal(size=(rows, terms))


def _each(case: str, results: list[SolveResult], seconds: float) -> Row:
    slowest = max(result.seconds for result in results)
    met = slowest <= seconds and all(result.status == "optimal" for result in results)
    return target(case, f"each proved in {seconds} s", f"at most {slowest:.1f} s", met)


def _proof(case: str, model: np.ndarray, s: int, replicates: int = 1) -> tuple[SolveResult, Row]:
    """Each one's bound must cover the other's design."""
    ours = mesp_bnc.solve(model, s, from_="design", replicates=replicates, time_limit=SECONDS)
    basis, factor = np.linalg.qr(model.repeat(replicates, axis=0), mode="complete")
    rest, offset = basis[:, model.shape[1] :], 2 * np.log(np.abs(factor.diagonal())).sum()
    theirs = released.solve(rest @ rest.T, len(rest) - s, time_limit=BASELINE_SECONDS)
    if max(ours.value, theirs.value + offset) > min(ours.bound, theirs.bound + offset) + 1e-6:
        raise RuntimeError(f"the two disagree on {case}, s = {s}: {ours}, {theirs}")
    row = {"case": case, "s": s, "value": f"{ours.value:z.6f}", **cells(ours), **cells(theirs, "baseline ")}
    return ours, row


def _search(case: str, model: np.ndarray, s: int) -> Row:
    ours = mesp_bnc.approximate(model, s, from_="design")
    rng, deadline, best = np.random.default_rng(0), time.perf_counter() + ours.seconds, -math.inf
    while time.perf_counter() < deadline:
        best = max(best, _fedorov(model, rng.choice(len(model), s, replace=False)))
    return {
        "case": case,
        "s": s,
        "seconds": f"{ours.seconds:.1f}",
        "value": f"{ours.value:.4f}",
        "baseline value": f"{best:.4f}",
        "bound": f"{ours.bound:.4f}",
        "relative efficiency, at least": f"{math.floor(1000 * ours.design.relative_efficiency) / 10}%",
    }


def _fedorov(model: np.ndarray, design: np.ndarray) -> float:
    while True:
        factor = np.linalg.qr(model[design], mode="r")
        scaled = model @ np.linalg.inv(factor)
        variances = np.einsum("ij,ij->i", scaled, scaled)
        gains = np.outer(1 - variances[design], 1 + variances) + (scaled[design] @ scaled.T) ** 2
        gains[:, design] = 0
        if gains.max() <= 1 + 1e-9:
            return float(2 * np.log(np.abs(factor.diagonal())).sum())
        slot, newcomer = divmod(int(gains.argmax()), len(model))
        design[slot] = newcomer
