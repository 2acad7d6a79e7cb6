"""The kinds of bound, by name."""

import math
from functools import partial

from mesp_bnc.bounds.ascent import ascend
from mesp_bnc.bounds.cluster.rounds import cluster_cuts
from mesp_bnc.bounds.cut import Flipped
from mesp_bnc.bounds.linx.newton import descend
from mesp_bnc.bounds.linx.plain import seek_saddle
from mesp_bnc.bounds.protocol import Bound, Cuts, Request


def _spectral(request: Request, shifted: bool) -> Cuts:
    node = request.node
    return ascend(node, request.x, node.least_eigenvalue if shifted else 0.0, request.multipliers)


def _complement(request: Request, shifted: bool) -> Cuts:
    if (rest := request.node.complement) is not None:
        shift, x = rest.least_eigenvalue if shifted else 0.0, request.x
        for cut, reach in ascend(rest, None if x is None else 1 - x, shift, request.multipliers):
            yield Flipped(request.node, cut, "augmented-complement" if shift else "complement"), reach


BOUNDS = {
    "gamma": Bound(partial(_spectral, shifted=False), math.inf, serves_trace=True),
    "augmented": Bound(partial(_spectral, shifted=True), serves_trace=True),
    "complement": Bound(partial(_complement, shifted=False)),
    "augmented-complement": Bound(partial(_complement, shifted=True)),
    "scaled-linx": Bound(lambda asked: descend(asked.node, asked.weights, asked.x, asked.multipliers)),
    "cluster": Bound(cluster_cuts, largest_order=2_000),
    "linx": Bound(lambda asked: seek_saddle(asked.node, asked.multipliers)),
}

# Those that the search uses. Plain linx is never below the scaled one.
KINDS = tuple(kind for kind in BOUNDS if kind != "linx")
