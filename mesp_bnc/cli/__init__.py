"""The command line. NumPy and the solver load only once a command runs, so that `--help` is quick."""

from collections.abc import Sequence

from mesp_bnc.cli.exits import guarded


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""

    def run() -> int:
        from mesp_bnc.cli.commands import app

        status: int = app(arguments, prog_name="mesp-bnc", standalone_mode=False)
        return status

    return guarded(run)
