"""Work, in units of about a microsecond.

The search steers by these estimates and never by the clock, so the same seed gives the same answer.
"""

OFFER_WORK = 100.0  # of scoring one subset for the incumbents


def of_node(order: int) -> float:
    return 250 + order**2 / 100


def of_local_search(order: int, size: int) -> float:
    return 500 + order * size * (0.1 + size / 1000)
