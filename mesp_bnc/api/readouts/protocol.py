"""What differs, in a result, between a subset of variables and the runs of a design."""

from typing import Any, Protocol

from mesp_bnc.support.arrays import Floats, Indices


class Readout(Protocol):
    def details(self, subset: Indices, bound: float | None) -> dict[str, Any]:
        """The result's fields that describe a nonsingular subset. ``bound`` is in the user's terms."""

    def settings(self, subset: Indices) -> dict[str, list[Any]] | None:
        """Each factor's setting in each member, if candidates have factors."""

    def prediction_variances(self, subset: Indices) -> Floats:
        """Of every candidate; NaN where there is none."""

    def redundant_members(self, subset: Indices) -> Indices:
        """Members of a singular subset that the others determine, and without which it is not singular."""
