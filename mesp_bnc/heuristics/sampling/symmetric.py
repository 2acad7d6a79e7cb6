"""Elementary symmetric polynomials E_k(w), the sums of all products of k weights, kept in logarithms."""

import numpy as np

from mesp_bnc.support.arrays import Floats


def log_table(log_weights: Floats, degree: int) -> Floats:
    """table[k, i] = log E_k(w_0, ..., w_{i-1}), by E_k(w[:i+1]) = E_k(w[:i]) + w_i E_{k-1}(w[:i])."""
    table = np.full((degree + 1, len(log_weights) + 1), -np.inf)
    table[0] = 0
    for k in range(1, degree + 1):
        np.logaddexp.accumulate(log_weights + table[k - 1, :-1], out=table[k, 1:])
    return table


def log_without_each(log_weights: Floats, degree: int) -> Floats:
    """log E_degree of the weights without w_i, for each i. Nothing is subtracted, so nothing cancels."""
    before = log_table(log_weights, degree)[:, :-1]
    after = log_table(log_weights[::-1], degree)[::-1, -2::-1]
    return log_sum(before + after)


def log_sum(terms: Floats) -> Floats:
    """log of the sum of exp(terms) down each column."""
    total: Floats = np.logaddexp.reduce(terms, axis=0)
    return total
