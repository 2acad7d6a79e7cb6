"""Data that has been read: the last stage before a problem is built."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mesp_bnc.support.arrays import Floats


@dataclass(frozen=True)
class Sites:
    count: int
    labels: Sequence[str] | None = None
    coordinates: Floats | None = None  # longitude and latitude in degrees, if geographic
    axes: tuple[str, ...] = ()
    geographic: bool = False
    costs: Floats | None = None  # NaN where none is stated
    groups: Sequence[str] | None = None  # "" for a site in no group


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


def named(labels: Sequence[str] | None) -> tuple[str, ...] | None:
    """A candidate with an empty label goes by its index."""
    return None if labels is None else tuple(label or str(i) for i, label in enumerate(labels))
