"""From the user's data and options to validated problems."""

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypedDict, Unpack

import numpy as np

from mesp_bnc.api.checks import one_of, whole
from mesp_bnc.problem.errors import InputError
from mesp_bnc.problem.matrix import Dense
from mesp_bnc.problem.problem import Origin, Problem
from mesp_bnc.problem.rows import Rows
from mesp_bnc.problem.tolerances import RANK_SHARE, rounding


class ProblemOptions(TypedDict, total=False):
    """What every public function accepts beside the data and the size. None means the default."""

    objective: str | None
    from_: str | None
    key: str | None
    header: bool | None
    estimator: str | None
    kernel: str | None
    length_scale: float | None
    noise_variance: float | None
    include: Any
    exclude: Any
    given: Any
    constraints: Any
    sites: Any
    budget: float | None
    min_distance: float | None
    per_group: str | tuple[int | None, int | None] | None


@dataclass(frozen=True)
class Loaded:
    numbers: Any
    labels: tuple[str, ...] | None = None
    coordinates: Any = None
    axes: tuple[str, ...] = ()
    geographic: bool = False
    from_: str = "covariance"


def several(s: object) -> bool:
    return isinstance(s, Iterable) and not isinstance(s, str)


def load(data: Any, **options: Unpack[ProblemOptions]) -> Loaded:
    if isinstance(data, Loaded):
        return data
    if isinstance(data, str | Path):
        from scipy.io import loadmat

        data = loadmat(data)["C"] if str(data).endswith(".mat") else np.load(data)
    return Loaded(np.array(data, dtype=float, order="C"))


def build_problems(data: Any, s: int | Sequence[int], **options: Unpack[ProblemOptions]) -> list[Problem]:
    from scipy.linalg import lapack

    numbers = load(data).numbers
    sizes = [whole("s", size) for size in (s if isinstance(s, Iterable) else [s])]
    objective: Any = one_of("objective", options.get("objective", "logdet"), ("logdet", "trace"))
    varies = numbers.diagonal() > 0
    deviations = np.sqrt(numbers.diagonal()[varies])
    correlations = numbers[np.ix_(varies, varies)] / deviations / deviations[:, None]
    rank = lapack.dpstrf(correlations, tol=RANK_SHARE)[2]
    if max(sizes) > rank:
        raise InputError(f"s = {max(sizes)} is above the numerical rank of the matrix, {rank}")
    unit = 2.0 ** round(2 * float(np.log2(deviations).mean()))
    matrix = Dense((numbers + numbers.T) / (2 * unit), rounding(len(numbers)))
    include, exclude = (
        np.unique(np.array([] if (given := options.get(key)) is None else given, dtype=np.intp))
        for key in ("include", "exclude")
    )
    exclude = np.union1d(exclude, np.flatnonzero(~varies))
    rows = None
    if (constraint := options.get("constraints")) is not None:
        limits = np.concatenate([constraint.ub, -constraint.lb])
        finite = np.isfinite(limits)
        rows = Rows.of(np.vstack([constraint.A, -constraint.A])[finite], limits[finite])
    origin = Origin(hashlib.sha256(numbers).hexdigest())
    return [Problem(matrix, size, objective, include, exclude, rows, None, unit, origin) for size in sizes]


def rebuild(data: Any, origin_options: dict[str, Any]) -> Problem:
    return build_problems(data, 0)[0]
