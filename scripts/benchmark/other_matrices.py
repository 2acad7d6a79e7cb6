"""Spatial kernels, and families of our own."""

from families import families, spatial
from pages import table
from timing import beside_cuts, warm_up

SPATIAL_OPTIMA = {
    (40, 10): -1.305855,
    (50, 12): -1.992518,
    (60, 15): -3.309418,
    (100, 6): -0.205204,
    (100, 10): -1.110731,
    (200, 8): -0.414141,
    (400, 6): -0.139991,
}
SECONDS, CUTS_SECONDS = 15, 2


def page() -> list[str]:
    warm_up()
    known, own = [], []
    for (n, s), optimum in SPATIAL_OPTIMA.items():
        result, cells = beside_cuts(spatial(n), s, SECONDS, CUTS_SECONDS)
        proved = result.status == "optimal" and abs(result.value - optimum) <= 1e-5
        known.append({"n": n, "s": s, **cells, f"known optimum proved in {SECONDS} s": proved})
    for name, matrix, s in families():
        own.append(
            {"matrix": name, "n": len(matrix), "s": s, **beside_cuts(matrix, s, SECONDS, CUTS_SECONDS)[1]}
        )
    return [
        f"One core, default options, stopped after {SECONDS} s; `cuts` after {CUTS_SECONDS} s.",
        "## Spatial cases",
        "C = exp(-distance / 0.3) on `numpy.random.default_rng(1).random((n, 2))`.",
        table(known),
        "## Other families",
        "`scripts/benchmark/families.py` makes them.",
        table(own),
    ]
