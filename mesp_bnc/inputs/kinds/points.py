"""A table as points: a row for each candidate, with its coordinates."""

from mesp_bnc.inputs.cells.table import Table
from mesp_bnc.inputs.kinds.sites import sites_of
from mesp_bnc.inputs.loaded import Loaded, named
from mesp_bnc.support.errors import InputError
from mesp_bnc.support.limits import Form, check_shape

FORM: Form = "points"


def load(table: Table) -> Loaded:
    sites = sites_of(table)
    if sites.coordinates is None:
        raise InputError("no column holds coordinates")
    check_shape(sites.count, sites.coordinates.shape[1], FORM)
    return Loaded(sites.coordinates, named(sites.labels), in_degrees=sites.geographic, sites=sites)
