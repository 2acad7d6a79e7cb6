"""Reading the user's data once: its numbers, its labels and its sites."""

from dataclasses import replace
from pathlib import Path
from typing import Any, Protocol, Unpack

from mesp_bnc.inputs.account import Account
from mesp_bnc.inputs.instances import implied_options, locate
from mesp_bnc.inputs.kinds import design, points, samples, square
from mesp_bnc.inputs.kinds.sites import matched, sites_of
from mesp_bnc.inputs.loaded import Loaded, named
from mesp_bnc.inputs.options import ProblemOptions, reading_options, stated
from mesp_bnc.inputs.roles.assign import assign
from mesp_bnc.inputs.roles.columns import Columns
from mesp_bnc.inputs.source import about, is_source
from mesp_bnc.inputs.tables import read_table
from mesp_bnc.inputs.wanted import Wanted
from mesp_bnc.support.errors import InputError
from mesp_bnc.support.limits import Form


class Kind(Protocol):
    FORM: Form

    def load(self, columns: Columns) -> Loaded: ...


KINDS: dict[str, Kind] = {
    "covariance": square,
    "samples": samples,
    "points": points,
    "information": square,
    "design": design,
}


def load(data: object, **options: Unpack[ProblemOptions]) -> Loaded:
    """Read a path, ``-``, the name of an instance, an array, a sparse matrix or a data frame."""
    asked = stated(options)
    implied = implied_options(data)
    if isinstance(data, Loaded):
        loaded = data
        if asked.get("from_", loaded.from_) != loaded.from_:
            raise InputError(f"the data was read as {loaded.from_}, not as {asked['from_']}")
    else:
        kind = asked.get("from_", implied.get("from", "covariance"))
        if not isinstance(kind, str) or kind not in KINDS:
            raise InputError(f"from must be one of {', '.join(KINDS)}, not {kind!r}")
        loaded = _read(data, kind, reading_options(asked))
    source = asked.get("sites", implied.get("sites"))
    is_read = source is loaded.sites_source or (is_source(source) and str(source) == str(loaded.sites_source))
    return loaded if source is None or is_read else _with_sites(loaded, source)


def _read(data: object, kind: str, reading: dict[str, Any]) -> Loaded:
    table = read_table(data, wanted := Wanted(KINDS[kind].FORM, **reading))
    if not table.numbers.size:
        raise InputError(f"the table is empty: it has {table.height} rows and {table.width} columns")
    columns = assign(table, wanted)
    loaded = KINDS[kind].load(columns)
    return replace(loaded, from_=kind, files=_files(data), reading=reading, account=Account.of(columns))


def _with_sites(loaded: Loaded, source: object) -> Loaded:
    names, wanted = loaded.labels or [str(index) for index in range(loaded.n)], Wanted("sites")
    with about("sites"):
        columns = assign(read_table(source, wanted), wanted, names)
        sites = matched(sites_of(columns), names)
    if loaded.from_ == "points" and (own := loaded.sites):  # the points keep their places
        sites = replace(
            own,
            labels=sites.labels,
            costs=own.costs if sites.costs is None else sites.costs,
            groups=own.groups if sites.groups is None else sites.groups,
        )
    sites = replace(sites, account=Account.of(columns))
    labels = loaded.labels or named(sites.labels)
    return replace(
        loaded, labels=labels, sites=sites, sites_source=source, files=loaded.files + _files(source)
    )


def _files(source: object) -> tuple[Path, ...]:
    return (locate(source),) if is_source(source) and source != "-" else ()
