"""The command that checks a proof."""

from typing import Annotated

import typer

from mesp_bnc.cli.exits import Exit
from mesp_bnc.cli.options import AsJson, File, option
from mesp_bnc.cli.run import deliver
from mesp_bnc.cli.terminal import tell


def verify(
    file: File,
    certificate: Annotated[
        str, typer.Argument(metavar="CERTIFICATE", help="Written by solve --certificate.")
    ],
    recheck: Annotated[int, option("N", "Recompute the N tightest cuts in high precision.")] = 0,
    as_json: AsJson = False,
) -> int:
    """Check a proof."""
    from mesp_bnc.api.verify import verify
    from mesp_bnc.cli.readable import verdict
    from mesp_bnc.report.as_json import to_json

    result = verify(file, certificate, recheck=recheck)
    if as_json or result.valid:
        deliver([to_json(result)] if as_json else verdict(result))
    if not result.valid:
        tell(f"error: the certificate fails: {result.reason}")
    return Exit.ANSWER if result.valid else Exit.NOT_VERIFIED
