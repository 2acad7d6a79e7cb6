"""A hard case for up to an hour: how its gap falls, and whether its memory stays flat."""

import psutil
from families import spatial
from pages import table, target

import mesp_bnc

MARKS = (60, 600, 1200, 1800, 2400, 3000, 3600)


def page() -> list[str]:
    rows, peak = [], 0.0

    def note(now: mesp_bnc.Progress) -> None:
        nonlocal peak
        memory = psutil.Process().memory_info().rss / 1e9
        peak = max(peak, memory)
        if len(rows) < len(MARKS) and (now.seconds >= MARKS[len(rows)] or (now.gap or 1) <= 1e-6):
            figures = {"value": f"{now.value:.6f}", "bound": f"{now.bound:.6f}", "gap": f"{now.gap:.3f}"}
            rows.append({"seconds": round(now.seconds), "nodes": now.nodes, **figures, "GB": f"{memory:.2f}"})
            print(rows[-1], flush=True)

    result = mesp_bnc.solve(spatial(100), 20, time_limit=MARKS[-1], progress=note)
    return [
        f"The spatial case with n = 100 and s = 20, on one core. It ended with the status `{result.status}`.",
        table(rows),
        table([target("resident memory, sampled after each task", "under 2 GB", f"{peak:.2f} GB", peak < 2)]),
    ]
