"""Sampling of subsets with probability proportional to the product of their weights x_i."""

import numpy as np

from mesp_bnc.heuristics.sampling.symmetric import log_table
from mesp_bnc.support.arrays import Floats, Indices


class ProductSampler:
    """P(S) = Π_{i in S} x_i / E_s(x). At least ``size`` weights must be positive."""

    def __init__(self, x: Floats, size: int) -> None:
        self.support = np.flatnonzero(x > 0)
        self.table = log_table(np.log(x[self.support]), size)

    def draw(self, rng: np.random.Generator, draws: int) -> Indices:
        """One sorted subset a row."""
        return self.support[draw_in_proportion(self.table, rng, draws)]


def draw_in_proportion(table: Floats, rng: np.random.Generator, draws: int) -> Indices:
    """Subsets from the ``log_table`` of their weights w, each drawn from its last member to its first.

    With k to choose from the first m, the chance that all lie in the first i is E_k(w[:i]) / E_k(w[:m]):
    each member is one binary search in the table.
    """
    size, count = table.shape[0] - 1, table.shape[1] - 1
    log_uniforms = -rng.standard_exponential((draws, size))
    chosen = np.empty((draws, size), dtype=np.intp)
    end = np.full(draws, count)
    for k in range(size, 0, -1):
        end = np.searchsorted(table[k], table[k, end] + log_uniforms[:, k - 1]) - 1
        chosen[:, k - 1] = end
    return chosen
