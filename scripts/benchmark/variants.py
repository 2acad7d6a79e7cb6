"""Exact solves with side constraints, and with the trace objective."""

from pages import Row, table
from timing import beside_release, cells, data_file, warm_up

import mesp_bnc

# A case with a target gets the target's time; the others show how far a shorter run gets.
TARGET_SECONDS, OTHER_SECONDS = 30, 15

CONSTRAINED = {63: (10, 20, 30), 90: (10, 20, 40, 60, 80), 124: (10, 20, 40, 60, 80, 100)}
TRACE = [
    ("nadp_so4_covariance.csv", 10, 36.783809),
    ("data63.mat", 10, 68.247298),
    ("nadp_so4_covariance.csv", 25, 139.517145),
    ("data90.mat", 10, None),
    ("data90.mat", 40, None),
    ("data124.mat", 10, None),
    ("data124.mat", 60, None),
]


def page() -> list[str]:
    warm_up()
    return [
        f"One core. A case with a target is to be proved in {TARGET_SECONDS} s; "
        f"the others are stopped after {OTHER_SECONDS} s.",
        "## With the five rows of the `linconstr` files",
        table([_constrained(n, s) for n, sizes in CONSTRAINED.items() for s in sizes]),
        "## The trace objective",
        "Gaps are relative.",
        table([_trace(*case) for case in TRACE]),
    ]


def _constrained(n: int, s: int) -> Row:
    rows = data_file(f"linconstr{n}.mat")
    return {
        "n": n,
        "s": s,
        **beside_release(data_file(f"data{n}.mat"), s, OTHER_SECONDS, constraints=rows).cells(),
    }


def _trace(name: str, s: int, optimum: float | None) -> Row:
    seconds = OTHER_SECONDS if optimum is None else TARGET_SECONDS
    result = mesp_bnc.solve(data_file(name), s, objective="trace", time_limit=seconds)
    met = None if optimum is None else result.status == "optimal" and abs(result.value - optimum) <= 1e-5
    return {"file": name, "s": s, "value": f"{result.value:.6f}", **cells(result), "target met": met}
