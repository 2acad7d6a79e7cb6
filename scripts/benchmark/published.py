"""The instances of the literature, beside the first release and the paper's branch-and-cut."""

from pages import Row, table, target
from released import COMMIT
from timing import beside_release, cells, data_file, known_optima, peak_gigabytes, warm_up

import mesp_bnc

CUTS_SECONDS = 1
OPTIMUM_AT_100 = 379.081420


def page() -> list[str]:
    warm_up()
    (small, small_targets), (large, large_targets) = _orders_90_and_124(), _order_2000()
    peak = peak_gigabytes()
    memory = target("peak memory of all these", "under 1 GB", f"{peak:.2f} GB", peak < 1)
    return [
        f"One core, default options, beside commit {COMMIT}. `cuts` is the paper's branch-and-cut, stopped "
        f"after {CUTS_SECONDS} s. The published seconds come from other hardware.",
        table([*small_targets, *large_targets, _order_63(), memory]),
        table(small),
        table(large),
    ]


def _orders_90_and_124() -> tuple[list[Row], list[Row]]:
    rows, ours, theirs, agree = [], 0.0, 0.0, True
    for known in known_optima():
        if known["published_seconds"]:
            path, s = str(data_file(known["file"])), int(known["s"])
            pair = beside_release(path, s, 200)
            cuts = mesp_bnc.solve(path, s, method="cuts", time_limit=CUTS_SECONDS)
            others = {"`cuts` gap": cells(cuts)["gap"], "published seconds": int(known["published_seconds"])}
            rows.append({"n": pair.ours.n, "s": s, **pair.cells(), **others})
            ours, theirs = ours + pair.ours.seconds, theirs + pair.theirs.seconds
            agree &= pair.ours.status == "optimal" and abs(pair.ours.value - float(known["optimum"])) <= 1e-5
    case = f"the {len(rows)} cases of order 90 and 124"
    speed = f"{theirs / ours:.1f} ({ours:.1f} s against {theirs:.1f} s)"
    return rows, [
        target(case, "all optimal, within 1e-5 of the known values", "so" if agree else "not so", agree),
        target(case, "3 times as fast", speed, theirs >= 3 * ours),
    ]


def _order_2000() -> tuple[list[Row], list[Row]]:
    path, rows = data_file("data2000.mat"), []
    optima = {int(row["s"]): float(row["optimum"]) for row in known_optima() if row["file"] == path.name}
    for s, optimum in (optima | {100: OPTIMUM_AT_100}).items():
        ours, theirs = pair = beside_release(str(path), s, 600)
        if ours.status != "optimal" or abs(ours.value - optimum) > 1e-5:
            raise RuntimeError(f"order 2000, s = {s} ended with {ours}")
        rows.append({"n": ours.n, "s": s, **pair.cells()})
    ratio = theirs.seconds / ours.seconds
    return rows, [target("order 2000, s = 100", "5 times as fast", f"{ratio:.1f}", ratio >= 5)]


def _order_63() -> Row:
    results = mesp_bnc.solve(data_file("data63.mat"), range(1, 64), time_limit=3)
    slowest = max(result.seconds for result in results)
    proved = all(result.status == "optimal" for result in results)
    return target("order 63, every s", "proved in 3 s each", f"at most {slowest:.2f} s", proved)
