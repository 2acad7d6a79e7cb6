"""The worst cases that Li and Xie prove or quote, for s of n candidates.

A loss is a difference from the optimal log det. A ratio is to the optimal trace.
"""

import math


def greedy_loss(s: int) -> float:
    """2 log s!, due to Çivril and Magdon-Ismail."""
    return 2 * math.lgamma(s + 1)


def local_search_loss(n: int, s: int, theta: float = 0.0) -> float:
    """s min(log(s (1 + θ)), log((n - s)(1 + θ) - n/s + 2))."""
    if s == 0:
        return 0.0
    return s * math.log(min(s * (1 + theta), 1 + (n - s) * (1 + theta - 1 / s)))


def sampling_loss(n: int, s: int) -> float:
    """s log s + log C(n, s) - s log n, summed so that nothing large cancels."""
    return max(0.0, math.fsum(math.log(s * (n - i) / (n * (s - i))) for i in range(s)))


def nikolov_loss(s: int) -> float:
    """s log s - log s!."""
    return math.fsum(math.log(s / (s - i)) for i in range(s))


def volume_sampling_ratio(n: int, s: int) -> float:
    """min(s, n - s + 1)."""
    return float(max(1, min(s, n - s + 1)))


def local_search_ratio(n: int, s: int, spread: float, theta: float = 0.0) -> float:
    """min(s (1 + κ), n + s + (n - s) κ) / 2, with κ = ``spread`` (1 + s θ).

    The paper's spread is λ_max(C) / δ, where δ is the least eigenvalue of any s x s block. Its proof needs
    only the largest variance over the least eigenvalue of the chosen block, which is no larger.
    """
    spread *= 1 + s * theta
    return min(s * (1 + spread), n + s + (n - s) * spread) / 2
