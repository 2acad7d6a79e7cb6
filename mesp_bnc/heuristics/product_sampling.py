"""Sampling of subsets with probability proportional to the product of their weights x_i."""

import numpy as np

from mesp_bnc.heuristics.symmetric import log_table
from mesp_bnc.problem.arrays import Floats, Indices


class ProductSampler:
    """P(S) = Π_{i in S} x_i / E_s(x). At least ``size`` weights must be positive."""

    def __init__(self, x: Floats, size: int) -> None:
        self.support = np.flatnonzero(x > 0)
        self.size = size
        self.table = log_table(np.log(x[self.support]), size)

    def draw(self, rng: np.random.Generator, draws: int) -> Indices:
        """One sorted subset a row, drawn from its last member to its first.

        With k to choose from the first m, the chance that all lie in the first i is E_k(x[:i]) / E_k(x[:m]):
        each member is one binary search in the table.
        """
        log_uniforms = -rng.standard_exponential((draws, self.size))
        chosen = np.empty((draws, self.size), dtype=np.intp)
        end = np.full(draws, len(self.support))
        for k in range(self.size, 0, -1):
            end = np.searchsorted(self.table[k], self.table[k, end] + log_uniforms[:, k - 1]) - 1
            chosen[:, k - 1] = end
        return self.support[chosen]
