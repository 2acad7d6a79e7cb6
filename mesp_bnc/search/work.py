"""Work, in units of about a microsecond.

The search steers by these estimates and never by the clock, so the same seed gives the same answer.
"""

from mesp_bnc.bounds.cut import Cut


def of_node(order: int) -> float:
    return 250 + order**2 / 100


def of_step(cut: Cut) -> float:
    order = len(cut.x)
    if cut.kind == "scaled-linx":
        return 80 + order**2 / 45 + order**3 / 7000
    support = cut.node.pinned + int(((cut.x < 1) if "complement" in cut.kind else (cut.x > 0)).sum())
    return 150 + support**2 * (0.08 + (support + order) / 15000)


def of_local_search(order: int, size: int) -> float:
    return 500 + order * size * (0.1 + size / 1000)
