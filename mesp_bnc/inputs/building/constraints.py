"""All side constraints as scaled rows: those that are stated, and those of a minimum distance."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import scipy

from mesp_bnc.inputs.building.stated_rows import Block, site_column, stated_rows
from mesp_bnc.inputs.candidates import require_places
from mesp_bnc.inputs.checks import number
from mesp_bnc.inputs.loaded import Loaded
from mesp_bnc.problem.constraints.rows import Rows
from mesp_bnc.problem.matrices.geometry import crowds
from mesp_bnc.support.arrays import Indices


def build_rows(loaded: Loaded, options: Mapping[str, Any], allowed: Indices, copies: int = 1) -> Rows | None:
    """``allowed`` are the candidates that can be chosen: the others need no cost, and crowd nobody."""
    blocks = stated_rows(loaded, options, allowed)
    if "min_distance" in options:
        blocks += _apart(loaded, number("min_distance", options["min_distance"]), allowed)
    blocks = [block for block in blocks if len(block[1])]
    if not blocks:
        return None
    coefficients = scipy.sparse.vstack([scipy.sparse.csr_array(left) for left, _ in blocks], format="csr")
    if copies > 1:
        coefficients = coefficients[:, np.arange(loaded.n).repeat(copies)]
    return Rows.of(coefficients, np.concatenate([right for _, right in blocks]))


def _apart(loaded: Loaded, distance: float, allowed: Indices) -> Iterator[Block]:
    coordinates = site_column(loaded, "coordinates", "--min-distance", "coordinates")
    if distance and len(allowed) > 1:
        require_places(loaded, allowed)
        cliques = crowds(coordinates[allowed], loaded.geographic, distance)
        count = cliques.shape[0]
        rows = scipy.sparse.csr_array(
            (cliques.data, allowed[cliques.indices], cliques.indptr), (count, loaded.n)
        )
        yield rows, np.ones(count)
