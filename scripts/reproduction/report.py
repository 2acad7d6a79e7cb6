"""The page of results. Every figure and verdict on it comes from the run."""

import platform
from collections.abc import Iterable, Iterator
from pathlib import Path

from mesp_bnc.problem.results import ApproxResult, BoundResult, SolveResult
from mesp_bnc.studies.stability import Stability
from reproduction.disputes import disagreements
from reproduction.runs import DRAWS, LARGE, STABILITY_METHOD, STABILITY_SIZE, STARTS, Case, Effort

HEURISTICS = ("sampling", "local-search", "both")
SHARED_COLUMNS = ["support", "time", "sampling gap", "time", "local search gap", "time", "both gap", "time"]


def page(cases: list[Case], stability: list[Stability], effort: Effort, seconds: float) -> str:
    parts = [
        *_introduction(effort, seconds),
        *_medium_table(1, [case for case in cases if case.proof.n == 90], effort),
        *_medium_table(2, [case for case in cases if case.proof.n == 124], effort),
        *_large_table([case for case in cases if case.proof.n == LARGE], effort),
        "## Where we disagree",
        *disagreements(cases),
        *_figures(cases, stability),
    ]
    return "\n\n".join(parts) + "\n"


def _introduction(effort: Effort, seconds: float) -> Iterator[str]:
    yield "# Li and Xie's experiments, reproduced"
    yield (
        "The tables and figures of arXiv 2001.08537, as `python scripts/reproduce.py` remade them in "
        f"{seconds:.0f} s on one core ({_processor()}, Python {platform.python_version()})."
    )
    yield (
        "- Times are in seconds. **The printed times come from other hardware and software**: a 2.3 GHz "
        "Intel Core i5 with Python 3.6 and Gurobi 7.5, and for the proofs Anstreicher's own runs, which the "
        "paper quotes.\n"
        f"- Frank-Wolfe (FW) runs to an accuracy of {effort.accuracy:g}; the paper does not give its own. "
        "*Support* counts the positive entries of its point.\n"
        f"- *Sampling* is the best of {DRAWS:,} draws, and *both* is local search from {STARTS} draws, as in "
        "the paper. Ours draw from the converged Γ point, with seed 0, and their times include finding it.\n"
        f"- † marks a run that we cut short. Each heuristic and bound had {effort.other:g} s."
    )


def _processor() -> str:
    description = Path("/proc/cpuinfo")
    lines = description.read_text().splitlines() if description.exists() else []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return next(names, platform.machine())


def _medium_table(number: int, cases: list[Case], effort: Effort) -> Iterator[str]:
    yield f"## Table {number}: n = {cases[0].proof.n}"
    rows = []
    for case in cases:
        first = [_figure(case.proof.value, case.proof), _time(case.proof), _gap(case, "frank-wolfe")]
        rows += _pair(case, first)
    yield _table(["s", "", "optimum", "time", "FW gap", *SHARED_COLUMNS], rows)
    if unproved := [str(case.proof.s) for case in cases if case.proof.status != "optimal"]:
        yield (
            f"Cut down: at s = {', '.join(unproved)} the proof was stopped after {effort.proof:g} s, "
            "so the optimum and the gaps there refer to our best subset."
        )
    else:
        yield "We proved each of our optima, and our gaps are measured from them."


def _large_table(cases: list[Case], effort: Effort) -> Iterator[str]:
    yield f"## Table 3: n = {LARGE}"
    rows = []
    for case in cases:
        baseline, relaxed = case.branch_and_cut, case.bounds["frank-wolfe"]
        assert baseline is not None
        rows += _pair(
            case, [_figure(baseline.bound, baseline), _time(baseline), _figure(relaxed.bound, relaxed)]
        )
    yield _table(["s", "", "B&C bound", "time", "FW bound", *SHARED_COLUMNS], rows)
    yield (
        f"Cut down: the paper's branch-and-cut (B&C, our `--method cuts`) had {effort.branch_and_cut:g} s "
        "where the paper gave it 3,600. So that they compare, the gaps in both rows are measured from the "
        "printed B&C bound. The paper proves none of these cases. Our default method, given "
        f"{effort.large_proof:g} s, finds:"
    )
    yield _table(
        ["s", "status", "value", "bound", "nodes", "time"],
        (
            [
                str(proof.s),
                proof.status,
                f"{proof.value:.6f}",
                f"{proof.bound:.6f}",
                f"{proof.nodes:,}",
                _time(proof),
            ]
            for proof in (case.proof for case in cases)
        ),
    )


def _pair(case: Case, first: list[str]) -> list[list[str]]:
    """The printed row, and ours, which begins with ``first``."""
    _, s, *printed = case.printed.values()
    relaxed = case.bounds["frank-wolfe"]
    ours = [*first, str(relaxed.support_size), _time(relaxed)]
    for method in HEURISTICS:
        ours += [_gap(case, method), _time(case.heuristics[method])]
    return [[s, "paper", *printed], ["", "**ours**", *ours]]


def _gap(case: Case, method: str) -> str:
    return _figure(case.gap(method), case.bounds.get(method) or case.heuristics[method])


def _figure(value: float | None, source: ApproxResult | BoundResult | SolveResult) -> str:
    return ("-" if value is None else f"{value:.3f}") + ("†" if source.status == "time_limit" else "")


def _time(result: ApproxResult | BoundResult | SolveResult) -> str:
    return "<0.01" if result.seconds < 0.01 else f"{result.seconds:.2f}"


def _table(header: list[str], rows: Iterable[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(cells)} |" for cells in (header, ["--:"] * len(header), *rows))


def _figures(cases: list[Case], stability: list[Stability]) -> Iterator[str]:
    yield "## Figures"
    yield (
        "The printed points in these plots are those of the tables above; nothing is read off the paper's "
        "plots."
    )
    yield "### Figure 1: the guarantees of sampling\n\n![Two guarantees against s](figure1.png)"
    yield "### Figure 2: heuristics\n\n![Gaps of the heuristics against s](figure2.png)"
    yield (
        "The paper also plots Anstreicher's best heuristic. It prints no figures for that, so it is left "
        "out here."
    )
    yield "### Figure 3: bounds\n\n![Gaps of the bounds against s](figure3.png)"
    yield (
        "The paper plots linx as Anstreicher computed it. Ours is computed afresh, and `best` is our "
        "addition."
    )
    yield f"### Figure 4: stability at n = 124, s = {STABILITY_SIZE}\n\n![Stability against N](figure4.png)"
    yield (
        f"Cut down: each choice is made by `{STABILITY_METHOD}` in place of a proof. Each point has "
        f"{min(row.repetitions for row in stability)} repetitions (the paper: 100). The paper's text gives "
        "neither its corruption matrix Σ nor its N and ω. We take Σ = Diag(C), so only the trends compare. "
        "The figures are in [stability.csv](stability.csv)."
    )
    yield (
        "Few samples lower the log det of the estimate and corruption raises it, so with ω > 0 the two can "
        "cancel, and the absolute gap can grow with N."
    )
    for case in cases:
        if (case.proof.n, case.proof.s) == (124, STABILITY_SIZE):
            yield f"On C itself, the gap of `{STABILITY_METHOD}` is {_gap(case, STABILITY_METHOD)}."
