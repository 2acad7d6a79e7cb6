"""The command that checks a proof."""

from typing import Annotated

import typer

from mesp_bnc.cli.exits import Exit
from mesp_bnc.cli.options import AsJson, File, Question, option
from mesp_bnc.cli.run import deliver
from mesp_bnc.cli.terminal import tell


def verify(
    file: File,
    certificate: Annotated[
        str, typer.Argument(metavar="CERTIFICATE", help="Written by solve --certificate.")
    ],
    question: Question,
    size: Annotated[int | None, option("SIZE", "The size that it must be about.", "-s", "--size")] = None,
    recheck: Annotated[int, option("N", "Recompute the N tightest cuts in interval arithmetic.")] = 0,
    exact: Annotated[bool, option(None, "Check the whole proof in interval arithmetic.", "--exact")] = False,
    as_json: AsJson = False,
) -> int:
    """Check a proof. With any option of the problem, it must prove that very question."""
    from mesp_bnc.api.verify import verify
    from mesp_bnc.cli.readable import verdict
    from mesp_bnc.report.as_json import to_json

    result = verify(file, certificate, s=size, recheck=recheck, exact=exact, **question.options())
    if as_json or result.valid:
        deliver([to_json(result)] if as_json else verdict(result))
    if not result.valid:
        tell(f"error: the certificate fails: {result.reason}")
    return Exit.ANSWER if result.valid else Exit.NOT_VERIFIED
