"""What a reading is for. Every stage is told this, and nothing else of the stages after it."""

from dataclasses import dataclass

from mesp_bnc.support.limits import Form


@dataclass(frozen=True)
class Wanted:
    form: Form
    key: str | None = None  # the array or the sheet
    header: bool | None = None
