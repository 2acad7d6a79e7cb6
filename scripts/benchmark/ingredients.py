"""Each ingredient turned off in turn; where a node's time goes; and whether an LP would pay."""

import cProfile
import pstats
import timeit
from collections import defaultdict
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any
from unittest import mock

import numpy as np
from families import low_rank_plus_noise, repeated, spatial, wishart
from pages import Row, table
from scipy.linalg import block_diag
from timing import data_file, solve_tuned, warm_up

from mesp_bnc.bounds import spectral
from mesp_bnc.bounds.linx import newton as linx_newton
from mesp_bnc.bounds.linx import scaled as linx
from mesp_bnc.inputs.building.problems import load
from mesp_bnc.search.tuning import Tuning

SECONDS = 3

WITHOUT = {
    "nothing": Tuning(),
    "linx": Tuning(kinds=("gamma", "augmented", "complement", "augmented-complement")),
    "Γ in any form": Tuning(kinds=("scaled-linx",)),
    "the shift": Tuning(kinds=("gamma", "complement", "scaled-linx")),
    "probing": Tuning(probing=False),
    "interaction branching": Tuning(interaction_branching=False),
    "picking the bound again": Tuning(rematches=False),
    "heuristics": Tuning(heuristics=False),
    "sweeps": Tuning(sweeps=False),
    "twins": Tuning(twins=False),
    "blocks": Tuning(blocks=False),
}

# Each share is the time under these functions, by file and name.
SHARES = {
    "Schur complement and shift": [("node.py", "node_of"), ("node.py", "least_eigenvalue")],
    "cuts": [("linx.py", "__init__"), ("spectral.py", "__init__")],
    "Newton steps": [
        ("linx_newton.py", "_newton_step"),
        ("linx_newton.py", "geometry"),
        ("ascent.py", "_newton_point"),
    ],
    "probing and branching": [
        ("linx.py", "children"),
        ("spectral.py", "children"),
        ("nodes.py", "_branching_position"),
    ],
    "sweeps": [("nodes.py", "_swept")],
    "heuristics": [("improver.py", "_improve")],
    "SCIP": [("model.py", "__init__")],
}


def page() -> list[str]:
    warm_up()
    published = {n: load(data_file(f"data{n}.mat")) for n in (90, 124, 2000)}
    cases = {
        "order 90, s = 30": (published[90], 30),
        "order 124, s = 90": (published[124], 90),
        "order 2000, s = 80": (published[2000], 80),
        "spatial 100, s = 8": (spatial(100), 8),
        "4 copies of 30, s = 15": (repeated(wishart(30, 60), 4, 0), 15),
        "4 blocks, s = 40": (block_diag(*(low_rank_plus_noise(n, 6) for n in (27, 28, 29, 30))), 40),
    }
    profiled = {
        "order 90, s = 40": (published[90], 40),
        "order 124, s = 60": (published[124], 60),
        "order 2000, s = 90": (published[2000], 90),
    }
    rate = _multiply_rate()
    return [
        "## Each ingredient turned off",
        f"Seconds and nodes on one core; or the gap left after {SECONDS} s.",
        table(
            [
                {"without": name} | {case: _outcome(*given, tuning) for case, given in cases.items()}
                for name, tuning in WITHOUT.items()
            ]
        ),
        "## Where a node's time goes",
        "Shares are from cProfile, which overstates the Python in between. The last column counts the "
        "operations of the cuts and the linx steps over the whole solve, against this core's "
        f"{rate / 1e9:.0f} GFLOP/s for a product of two matrices of order 1,000 in double precision.",
        table([{"case": case} | _profile(*given, rate) for case, given in profiled.items()]),
    ]


def _outcome(data: Any, s: int, tuning: Tuning) -> str:
    result = solve_tuned(data, s, tuning, SECONDS)
    if result.status == "optimal":
        return f"{result.seconds:.2f} s, {result.nodes:,}"
    return "no subset" if result.gap is None else f"gap {result.gap:.2f}"


def _multiply_rate() -> float:
    matrix = np.random.default_rng(0).random((1000, 1000))
    return 2e9 / min(timeit.repeat(lambda: matrix @ matrix, number=1, repeat=5))


def _profile(data: Any, s: int, rate: float) -> Row:
    result, operations = _counted(data, s)
    profile = cProfile.Profile()
    profile.runcall(solve_tuned, data, s, Tuning())
    own, under = defaultdict(float), defaultdict(float)
    for (path, _, name), (_, _, inside, below, _) in pstats.Stats(profile).stats.items():
        own[path.rpartition("/")[2], name] += inside
        under[path.rpartition("/")[2], name] += below
    seconds = {part: sum(under[function] for function in functions) for part, functions in SHARES.items()}
    seconds["SCIP"] += own["model.py", "optimize"]
    total = under["solve.py", "run"]
    seconds["the rest"] = total - sum(seconds.values())
    return {
        "ms a node": f"{1000 * result.seconds / result.nodes:.2f}",
        **{part: f"{spent / total:.0%}" for part, spent in seconds.items()},
        "of the multiply rate": f"{operations / result.seconds / rate:.0%}",
    }


def _counted(data: Any, s: int) -> tuple[Any, float]:
    """A solve, and the leading terms of its floating-point operations."""
    operations = []

    def counting(function: Callable[..., Any], count: Callable[..., float]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            returned = function(*arguments)
            operations.append(count(*arguments))
            return returned

        return call

    def of_spectrum(cut: spectral.SpectralCut, *_: Any) -> float:
        support = len(cut.eigenvalues)
        return 14 / 3 * support**3 + 2 * support * cut.projections.size

    counts = [
        (spectral.SpectralCut, "__init__", of_spectrum),
        (linx.LinxCut, "__init__", lambda cut, *_: 8 / 3 * len(cut.x) ** 3),
        (linx_newton, "_newton_step", lambda at, _: 8 / 3 * len(at.gains) ** 3),
        (linx.LinxCut.cosines, "func", lambda cut: 4 * len(cut.x) ** 3),
    ]
    with ExitStack() as patches:
        for owner, name, count in counts:
            patches.enter_context(mock.patch.object(owner, name, counting(getattr(owner, name), count)))
        return solve_tuned(data, s, Tuning()), sum(operations)
