"""What a reading is for. Every stage is told this, and nothing else of the stages after it."""

from collections.abc import Sequence
from dataclasses import dataclass

from mesp_bnc.support.errors import InputError
from mesp_bnc.support.limits import Form

Names = str | Sequence[str]  # "A,B", or a list


class DoubtError(InputError):
    """A table can be read in several ways; the message names the option that settles it."""


@dataclass(frozen=True)
class Wanted:
    form: Form
    key: str | None = None  # the array or the sheet
    header: bool | None = None
    missing: Sequence[str] | None = None  # all the codes for a missing number; None to have them found
    columns: Names | None = None
    ignore: Names | None = None
    model: str | None = None  # of a design
