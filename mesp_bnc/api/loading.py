"""Reading the user's data once: its numbers, its labels and its sites."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Unpack

from mesp_bnc.api.checks import one_of
from mesp_bnc.api.options import KINDS, ProblemOptions, stated
from mesp_bnc.io.instances import implied_options, locate
from mesp_bnc.io.samples import observations
from mesp_bnc.io.sites import Sites, matched, sites_of
from mesp_bnc.io.source import about, is_source, read_table
from mesp_bnc.io.square import square_matrix
from mesp_bnc.problem.arrays import Floats
from mesp_bnc.problem.errors import InputError
from mesp_bnc.problem.limits import check_shape


@dataclass(frozen=True, eq=False)
class Loaded:
    """Data that has been read. The public functions accept it in place of the data."""

    numbers: Floats  # a matrix; observations by candidates, with NaN in the gaps; or points by axes
    labels: tuple[str, ...] | None = None
    from_: str = "covariance"
    in_degrees: bool = False  # the numbers are longitudes and latitudes
    sites: Sites | None = None  # in the order of the candidates
    files: tuple[Path, ...] = ()  # that were read
    reading: dict[str, Any] = field(default_factory=dict)  # the options key and header, if they were used
    sites_source: Any = field(default=None, repr=False)
    cache: dict[Any, Any] = field(
        default_factory=dict, init=False, repr=False
    )  # the last matrix; constraint files

    @property
    def n(self) -> int:
        return int(self.numbers.shape[self.from_ == "samples"])

    @property
    def coordinates(self) -> Floats | None:
        """A row for each candidate; longitude, then latitude, if ``geographic``."""
        return self.sites.coordinates if self.sites else None

    @property
    def axes(self) -> tuple[str, ...]:
        return self.sites.axes if self.sites else ()

    @property
    def geographic(self) -> bool:
        return self.sites is not None and self.sites.geographic


def load(data: Any, **options: Unpack[ProblemOptions]) -> Loaded:
    """Read a path, ``-``, the name of an instance, an array, a sparse matrix or a data frame."""
    asked = stated(options)
    implied = implied_options(data)
    if isinstance(data, Loaded):
        loaded = data
        if asked.get("from_", loaded.from_) != loaded.from_:
            raise InputError(f"the data was read as {loaded.from_}, not as {asked['from_']}")
    else:
        kind = one_of("from", asked.get("from_", implied.get("from", "covariance")), KINDS)
        loaded = _read(data, kind, {name: asked[name] for name in ("key", "header") if name in asked})
    source = asked.get("sites", implied.get("sites"))
    is_read = source is loaded.sites_source or (is_source(source) and str(source) == str(loaded.sites_source))
    return loaded if source is None or is_read else _with_sites(loaded, source)


def _read(data: Any, kind: str, reading: dict[str, Any]) -> Loaded:
    if not isinstance(reading.get("key", ""), str):
        raise InputError(f"key must be the name of an array or a sheet, not {reading['key']!r}")
    if not isinstance(reading.get("header", True), bool):
        raise InputError(f"header must be True, False or None, not {reading['header']!r}")
    table = read_table(data, kind, **reading)
    if not table.numbers.size:
        raise InputError(f"the table is empty: it has {table.height} rows and {table.width} columns")
    if kind != "points":
        numbers, labels = observations(table) if kind == "samples" else square_matrix(table)
        return Loaded(numbers, _named(labels), kind, files=_files(data), reading=reading)
    sites = sites_of(table)
    if sites.coordinates is None:
        raise InputError("no column holds coordinates")
    check_shape(sites.count, sites.coordinates.shape[1], kind)
    return Loaded(
        sites.coordinates, _named(sites.labels), kind, sites.geographic, sites, _files(data), reading
    )


def _with_sites(loaded: Loaded, source: Any) -> Loaded:
    with about("sites"):
        sites = matched(sites_of(read_table(source, "sites"), loaded.labels), loaded.labels, loaded.n)
    if loaded.from_ == "points" and (own := loaded.sites):  # the points keep their places
        sites = replace(
            own,
            labels=sites.labels,
            costs=own.costs if sites.costs is None else sites.costs,
            groups=own.groups if sites.groups is None else sites.groups,
        )
    labels = loaded.labels or _named(sites.labels)
    return replace(
        loaded, labels=labels, sites=sites, sites_source=source, files=loaded.files + _files(source)
    )


def _named(labels: Sequence[str] | None) -> tuple[str, ...] | None:
    """A candidate with an empty label goes by its index."""
    return None if labels is None else tuple(label or str(i) for i, label in enumerate(labels))


def _files(source: object) -> tuple[Path, ...]:
    return (locate(source),) if is_source(source) and source != "-" else ()
