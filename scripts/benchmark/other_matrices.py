"""Spatial kernels with few to choose, and families of our own, beside the first release."""

from families import families, spatial
from pages import table, target
from released import COMMIT
from timing import Pair, beside_release, peak_gigabytes, warm_up

SPATIAL_OPTIMA = {
    (40, 10): -1.305855,
    (50, 12): -1.992518,
    (60, 15): -3.309418,
    (100, 6): -0.205204,
    (100, 10): -1.110731,
    (200, 8): -0.414141,
    (400, 6): -0.139991,
}
SECONDS = 10

# A case quicker than this is run three times, and the quickest run of each version counts.
REPEATED_UNDER = 1.5


def page() -> list[str]:
    warm_up()
    cases = [("spatial", spatial(n), s) for n, s in SPATIAL_OPTIMA] + families()
    pairs = [(name, _steady(matrix, s)) for name, matrix, s in cases]
    for optimum, (_, pair) in zip(SPATIAL_OPTIMA.values(), pairs, strict=False):
        if pair.ours.status != "optimal" or abs(pair.ours.value - optimum) > 1e-5:
            raise RuntimeError(f"a spatial case ended with {pair.ours}")
    slower = [
        f"{name} {ours.n}, s = {ours.s}: {ours.seconds:.2f} s against {theirs.seconds:.2f} s"
        for name, (ours, theirs) in pairs
        if ours.seconds > 1.2 * theirs.seconds
    ]
    peak = peak_gigabytes()
    return [
        f"One core, default options, beside commit {COMMIT}, stopped after {SECONDS} s. Under "
        f"{REPEATED_UNDER} s, the best of three runs. `scripts/benchmark/families.py` makes the matrices.",
        table(
            [
                target("every case", "at most 1.2 times slower", "; ".join(slower) or "so", not slower),
                target("peak memory", "under 1 GB", f"{peak:.2f} GB", peak < 1),
            ]
        ),
        table([{"matrix": name, "n": pair.ours.n, "s": pair.ours.s, **pair.cells()} for name, pair in pairs]),
    ]


def _steady(matrix: object, s: int) -> Pair:
    runs = [beside_release(matrix, s, SECONDS)]
    if max(result.seconds for result in runs[0]) < REPEATED_UNDER:
        runs += [beside_release(matrix, s, SECONDS) for _ in range(2)]
    return Pair(*(min(results, key=lambda result: result.seconds) for results in zip(*runs, strict=True)))
