"""The command line. NumPy and the solver load only once a command runs, so that `--help` is quick."""

import gc
import sys
from collections.abc import Sequence

from mesp_bnc.cli.exits import guarded


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""

    def run() -> int:
        from mesp_bnc.cli.commands import app
        from mesp_bnc.cli.direct import direct_call

        call = direct_call(app, sys.argv[1:] if arguments is None else arguments)
        status: int = call() if call else app(arguments, prog_name="mesp-bnc", standalone_mode=False)
        return status

    status = guarded(run)
    if arguments is None:  # the program ends here, and need not search its memory for garbage first
        gc.freeze()
    return status
