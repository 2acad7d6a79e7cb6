"""The instances of the literature, by `auto` and by the paper's branch-and-cut, and the time to start up."""

import json
import subprocess
import sys
import time

import psutil
from pages import Row, table, target
from timing import beside_cuts, data_file, known_optima, warm_up

import mesp_bnc
from mesp_bnc.inputs.building.problems import load

CUTS_SECONDS = 3
BEST_KNOWN_AT_100 = 379.081420


def page() -> list[str]:
    warm_up()
    (small, small_targets), (large, large_targets) = _orders_90_and_124(), _order_2000()
    return [
        f"One core, default options. `cuts` is the paper's branch-and-cut, stopped after {CUTS_SECONDS} s. "
        "The published seconds come from other hardware.",
        table(small_targets + large_targets + [_order_63(), *_start_up()]),
        table(small),
        table(large),
    ]


def _orders_90_and_124() -> tuple[list[Row], list[Row]]:
    rows, results, agree = [], [], True
    for known in known_optima():
        if known["published_seconds"]:
            result, cells = beside_cuts(load(data_file(known["file"])), int(known["s"]), 200, CUTS_SECONDS)
            rows.append(
                {"n": result.n, "s": result.s, **cells, "published seconds": int(known["published_seconds"])}
            )
            results.append(result)
            agree &= result.status == "optimal" and abs(result.value - float(known["optimum"])) <= 1e-5
    seconds, nodes = sum(one.seconds for one in results), sum(one.nodes for one in results)
    case = f"the {len(results)} cases of order 90 and 124"
    return rows, [
        target(case, "all optimal, within 1e-5 of the known values", "so" if agree else "not so", agree),
        target(case, "30 s in all", f"{seconds:.1f} s", seconds <= 30),
        target(case, "40,000 nodes in all", f"{nodes:,}", nodes <= 40_000),
    ]


def _order_2000() -> tuple[list[Row], list[Row]]:
    path, rows, targets = data_file("data2000.mat"), [], []
    data = load(path)
    optima = {
        int(known["s"]): float(known["optimum"]) for known in known_optima() if known["file"] == path.name
    }
    for s, optimum in (optima | {100: BEST_KNOWN_AT_100}).items():
        allowed = 3600 if s == 100 else 15
        result, cells = beside_cuts(data, s, allowed, CUTS_SECONDS)
        rows.append({"n": result.n, "s": s, **cells})
        proved = result.status == "optimal" and abs(result.value - optimum) <= 1e-5
        targets.append(
            target(f"order 2000, s = {s}", f"proved in {allowed:,} s", f"{result.seconds:.1f} s", proved)
        )
    _, peak = _command("solve", str(path), "-s", "20:80:20", "--json")
    return rows, [*targets, target("order 2000, s up to 80", "under 1 GB", f"{peak:.2f} GB", peak < 1)]


def _order_63() -> Row:
    data = load(data_file("data63.mat"))
    results = [mesp_bnc.solve(data, s, time_limit=3) for s in range(1, 64)]
    slowest = max(results, key=lambda result: result.seconds)
    proved = all(result.status == "optimal" for result in results)
    return target("order 63, every s", "proved in 3 s each", f"at most {slowest.seconds:.2f} s", proved)


def _start_up() -> list[Row]:
    rows = []
    for words, allowed in (("--help", 0.5), ("solve digits -s 10 --json", 2)):
        seconds = sorted(_command(*words.split())[0] for _ in range(5))[2]
        rows.append(
            target(f"`mesp-bnc {words}`, median of 5", f"{allowed} s", f"{seconds:.2f} s", seconds <= allowed)
        )
    return rows


def _command(*words: str) -> tuple[float, float]:
    """Seconds, and the highest resident memory seen in GB, of a whole command."""
    started, peak = time.monotonic(), 0
    with psutil.Popen([sys.executable, "-m", "mesp_bnc", *words], stdout=subprocess.PIPE) as process:
        while process.poll() is None:
            peak = max(peak, process.memory_info().rss)
            time.sleep(0.005)
        seconds, lines = time.monotonic() - started, process.stdout.read().splitlines()
    if process.returncode or (
        "--json" in words and any(json.loads(one)["status"] != "optimal" for one in lines)
    ):
        raise RuntimeError(f"mesp-bnc {' '.join(words)} failed")
    return seconds, peak / 1e9
