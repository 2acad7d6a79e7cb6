"""The kinds of bound, by objective and name."""

import math
from functools import partial

from mesp_bnc.bounds.ascent import ascend
from mesp_bnc.bounds.cluster.rounds import cluster_cuts
from mesp_bnc.bounds.cluster_gamma.rounds import cluster_gamma_cuts
from mesp_bnc.bounds.cut import Flipped
from mesp_bnc.bounds.design.cuts import design_cuts, rest_cuts
from mesp_bnc.bounds.linx.newton import descend
from mesp_bnc.bounds.linx.plain import seek_saddle
from mesp_bnc.bounds.mean import mean_cuts
from mesp_bnc.bounds.protocol import Bound, Cuts, Request


def _spectral(request: Request, shifted: bool) -> Cuts:
    node = request.node
    return ascend(node, request.x, node.least_eigenvalue if shifted else 0.0, request.multipliers)


def _complement(request: Request, shifted: bool) -> Cuts:
    if (rest := request.node.complement) is not None:
        shift, x = rest.least_eigenvalue if shifted else 0.0, request.x
        for cut, reach in ascend(rest, None if x is None else 1 - x, shift, request.multipliers):
            yield Flipped(request.node, cut, "augmented-complement" if shift else "complement"), reach


_SPECTRAL = {
    "gamma": Bound(partial(_spectral, shifted=False), math.inf),
    "augmented": Bound(partial(_spectral, shifted=True), is_rival=False),
}
_CLUSTER = Bound(cluster_cuts, largest_order=2_000, is_rival=False)

# The first of each objective serves at any order.
BOUNDS = {
    "logdet": _SPECTRAL
    | {
        "scaled-linx": Bound(lambda asked: descend(asked.node, asked.weights, asked.x, asked.multipliers)),
        "augmented-complement": Bound(partial(_complement, shifted=True), is_rival=False),
        "complement": Bound(partial(_complement, shifted=False)),
        "linx": Bound(lambda asked: seek_saddle(asked.node, asked.multipliers), is_rival=False),
        "cluster": _CLUSTER,
        "cluster-gamma": Bound(cluster_gamma_cuts, largest_order=2_500, is_rival=False),
    },
    "trace": _SPECTRAL,
    "mutual-information": {"gamma": Bound(mean_cuts, math.inf), "cluster": _CLUSTER},
    "design": {
        "design": Bound(design_cuts, math.inf),
        "rest-gamma": Bound(rest_cuts, largest_order=400),
    },
}

# Those that the search uses. Plain linx is never below the scaled one.
KINDS = tuple(dict.fromkeys(kind for kinds in BOUNDS.values() for kind in kinds if kind != "linx"))


def families_of(objective: str) -> list[str]:
    return [kind for kind, bound in BOUNDS[objective].items() if bound.is_rival]
