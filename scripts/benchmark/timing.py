"""Timed solves, and their cells in a table."""

import csv
import math
import os
import warnings
from pathlib import Path
from typing import Any

from families import spatial
from pages import Row

import mesp_bnc
from mesp_bnc import SolveResult
from mesp_bnc.api.solve import run
from mesp_bnc.api.solve_results import Recorder
from mesp_bnc.inputs.building.problems import build_problems
from mesp_bnc.search.run import Searcher, Settings
from mesp_bnc.search.tuning import Tuning
from mesp_bnc.support.stop import Stop

warnings.simplefilter("ignore", mesp_bnc.InputWarning)


def data_file(name: str) -> Path:
    return Path(os.environ["MESP_BNC_DATA"], name)


def known_optima() -> list[dict[str, str]]:
    with data_file("optima.csv").open() as file:
        return list(csv.DictReader(file))


def warm_up() -> None:
    """Pays for imports and compilation."""
    for method in ("auto", "cuts"):
        mesp_bnc.solve(spatial(40), 14, method=method, node_limit=50)


def solve_tuned(data: Any, s: int, tuning: Tuning, seconds: float = math.inf) -> SolveResult:
    (problem,) = build_problems(data, s)
    return run(problem, "auto", Searcher(Settings(tuning=tuning)), Recorder(problem, Stop(seconds)))


def cells(result: SolveResult, prefix: str = "") -> Row:
    gap = result.status if result.gap is None or result.status == "optimal" else f"{result.gap:.3f}"
    return {f"{prefix}seconds": f"{result.seconds:.2f}", f"{prefix}nodes": result.nodes, f"{prefix}gap": gap}


def beside_cuts(data: Any, s: int, seconds: float, cuts_seconds: float) -> tuple[SolveResult, Row]:
    """Each method's bound must cover the other's subset."""
    auto = mesp_bnc.solve(data, s, time_limit=seconds)
    cuts = mesp_bnc.solve(data, s, method="cuts", time_limit=cuts_seconds)
    if max(auto.value, cuts.value) > min(auto.bound, cuts.bound) + 1e-6:
        raise RuntimeError(f"the methods disagree: {auto}, {cuts}")
    return auto, {"value": f"{auto.value:.6f}", **cells(auto), **cells(cuts, "`cuts` ")}
