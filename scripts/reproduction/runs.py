"""Our runs of the paper's experiments."""

import csv
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import mesp_bnc
from mesp_bnc.api.approximate import approximate_problem
from mesp_bnc.api.bound import bound_problem
from mesp_bnc.api.describe import run_fields, subset_fields
from mesp_bnc.api.solve import solve_problem
from mesp_bnc.heuristics.incumbents import sample_and_improve
from mesp_bnc.inputs.building.problems import build_problems, load
from mesp_bnc.problem.problem import Problem
from mesp_bnc.problem.results import ApproxResult, BoundResult, SolveResult, VerifyResult
from mesp_bnc.studies.runs import limited
from mesp_bnc.studies.stability import Stability, stability_each

LARGE = 2000  # the order of the third table, which prints no optimum
PRINTED_ROUNDING = 5e-4
DRAWS, STARTS = 1000, 100  # the paper's, for sampling and for sampling with local search
STABILITY_SIZE, STABILITY_METHOD = 50, "local-search"
SAMPLES, CORRUPTIONS = (200, 1000, 10_000, 100_000, 1_000_000), (0.0, 0.01, 0.1)


@dataclass(frozen=True)
class Effort:
    """The limits of a reproduction, in seconds where they are times."""

    proof: float
    large_proof: float
    branch_and_cut: float
    other: float
    accuracy: float
    repetitions: int


FULL = Effort(proof=40, large_proof=10, branch_and_cut=5, other=15, accuracy=1e-2, repetitions=100)
QUICK = Effort(proof=5, large_proof=3, branch_and_cut=1, other=1, accuracy=5e-2, repetitions=3)


@dataclass(frozen=True)
class Dispute:
    """The evidence for an optimum that differs from the printed one."""

    recomputed: float  # our subset's log det by NumPy's LU, on the matrix as it is in the file
    check: VerifyResult


@dataclass(frozen=True)
class Case:
    """One row of a table: what is printed, and our results by method."""

    printed: dict[str, str]
    proof: SolveResult
    heuristics: dict[str, ApproxResult]
    bounds: dict[str, BoundResult]
    branch_and_cut: SolveResult | None
    dispute: Dispute | None

    @property
    def reference(self) -> float:
        """What gaps are measured from: our optimum, or at the large order the printed bound."""
        assert self.proof.value is not None
        return float(self.printed["reference"]) if self.proof.n == LARGE else self.proof.value

    def gap(self, method: str) -> float | None:
        value = self.bounds[method].bound if method in self.bounds else self.heuristics[method].value
        return None if value is None else abs(value - self.reference)


def printed_cases() -> list[dict[str, str]]:
    with Path(__file__).with_name("printed.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def warm_up(file: Path) -> None:
    """Load and compile everything, so that the first case's seconds do not hold it."""
    run_case(file, printed_cases()[0], QUICK)


def run_case(file: Path, printed: dict[str, str], effort: Effort) -> Case:
    (problem,) = build_problems(file, int(printed["s"]))
    large = problem.n == LARGE
    proof = _solve(problem, "auto", effort.large_proof if large else effort.proof)
    heuristics, bounds = {}, {}
    for method, draws in (("sampling", DRAWS), ("local-search", None)):
        with limited(effort.other) as stop:
            heuristics[method] = approximate_problem(problem, stop, method=method, seed=0, draws=draws)
    heuristics["both"] = _sample_then_search(problem, effort.other)
    with limited(effort.other) as stop:
        bounds["frank-wolfe"] = bound_problem(problem, stop, method="frank-wolfe", accuracy=effort.accuracy)
    for method in ("gamma",) if large else ("gamma", "linx", "best"):
        with limited(effort.other) as stop:
            bounds[method] = bound_problem(problem, stop, method=method)
    if large:
        return Case(printed, proof, heuristics, bounds, _solve(problem, "cuts", effort.branch_and_cut), None)
    return Case(printed, proof, heuristics, bounds, None, _dispute(file, proof, float(printed["reference"])))


def _sample_then_search(problem: Problem, time_limit: float) -> ApproxResult:
    """The paper's combination alone: our sampling-local-search adds greedy and tabu search to it."""
    with limited(time_limit) as stop:
        x = np.array(bound_problem(problem, stop, method="gamma").x)
        optima = sample_and_improve(problem, x, np.random.default_rng(0), stop, STARTS)
    return ApproxResult(
        **run_fields(problem, "both", stop.elapsed),
        **subset_fields(problem, optima[0] if optima else None),
        status="time_limit" if stop.reached() else "finished",
    )


def _solve(problem: Problem, method: str, time_limit: float) -> SolveResult:
    with limited(time_limit) as stop:
        return solve_problem(problem, stop, method=method)


def _dispute(file: Path, proof: SolveResult, printed: float) -> Dispute | None:
    if proof.status != "optimal" or proof.value is None or abs(proof.value - printed) <= PRINTED_ROUNDING:
        return None
    with tempfile.TemporaryDirectory() as folder:
        certificate = str(Path(folder) / "proof.json")
        mesp_bnc.solve(file, proof.s, certificate=certificate)
        check = mesp_bnc.verify(file, certificate)
    block = load(file).numbers[np.ix_(proof.subset or [], proof.subset or [])]
    return Dispute(float(np.linalg.slogdet(block)[1]), check)


def run_stability(file: Path, effort: Effort, say: Callable[[str], None]) -> list[Stability]:
    rows = []
    for row in stability_each(
        file,
        STABILITY_SIZE,
        samples=SAMPLES,
        corruption=CORRUPTIONS,
        repetitions=effort.repetitions,
        method=STABILITY_METHOD,
    ):
        rows.append(row)
        say(f"stability {len(rows)} of {len(SAMPLES) * len(CORRUPTIONS)}")
    return rows
