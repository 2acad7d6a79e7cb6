"""Volume sampling: subsets with probability proportional to Π x_i times det C[S,S]."""

import numpy as np

from mesp_bnc.heuristics.sampling.product import draw_in_proportion
from mesp_bnc.heuristics.sampling.remainder import Remainder
from mesp_bnc.heuristics.sampling.symmetric import log_table
from mesp_bnc.support.arrays import Floats, Indices


class VolumeSampler:
    """A k-DPP with kernel X^½ K X^½: k eigenvectors in proportion to Π λ, then k candidates from them."""

    def __init__(self, remainder: Remainder) -> None:
        self.candidates = remainder.candidates
        log_eigenvalues, self.eigenvectors = remainder.spectrum()
        self.table = log_table(log_eigenvalues, remainder.wanted)

    @property
    def has_volume(self) -> bool:
        """Whether there is a nonsingular subset to draw."""
        return bool(self.table[-1, -1] > -np.inf)

    def draw(self, rng: np.random.Generator, draws: int) -> Indices:
        """One sorted subset a row, without the members that the remainder began with."""
        bases = self.eigenvectors[draw_in_proportion(self.table, rng, draws)]
        return np.sort(self.candidates[_draw_from_projections(bases, rng)], axis=1)


def _draw_from_projections(bases: Floats, rng: np.random.Generator) -> Indices:
    """For each orthonormal basis, pick columns in proportion to their squared distance from those before."""
    draws, size, _ = bases.shape
    each = np.arange(draws)
    distances = np.einsum("dkm,dkm->dm", bases, bases)
    directions = np.empty((draws, size, size))
    chosen = np.empty((draws, size), dtype=np.intp)
    for step in range(size):
        totals = np.cumsum(np.maximum(distances, 0), axis=1)
        pick = chosen[:, step] = np.argmax(totals > rng.random((draws, 1)) * totals[:, -1:], axis=1)
        earlier, direction = directions[:, :step], bases[each, :, pick][:, None]
        direction -= direction @ earlier.mT @ earlier
        direction /= np.linalg.norm(direction, axis=2, keepdims=True)
        directions[:, step] = direction[:, 0]
        distances -= (direction @ bases)[:, 0] ** 2
        distances[each, pick] = 0
    return chosen
