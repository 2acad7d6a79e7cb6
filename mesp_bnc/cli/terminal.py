"""The two streams. All text leaves through here, as it is: never as markup or escape codes."""

import os
import sys
from collections.abc import Iterable
from contextlib import suppress
from typing import TextIO

from mesp_bnc.report.printable import printable

_ERASE_LINE = "\r\x1b[K"


def show(lines: Iterable[str]) -> None:
    """Write results to standard output, at once."""
    if can_redraw():
        redraw("")
    _write(sys.stdout, "".join(f"{printable(line)}\n" for line in lines))


def tell(message: str) -> None:
    """Write one line to standard error. If nobody listens, the work goes on."""
    with suppress(OSError):
        _write(sys.stderr, f"{_ERASE_LINE if can_redraw() else ''}{printable(message)}\n")


def can_redraw() -> bool:
    # The old Windows console would print the escape code.
    understands = os.environ.get("TERM") != "dumb" and (os.name != "nt" or "WT_SESSION" in os.environ)
    return understands and sys.stderr is not None and sys.stderr.isatty()


def redraw(message: str) -> None:
    """Replace the terminal's last line, which must not wrap."""
    with suppress(OSError):
        width = os.get_terminal_size(sys.stderr.fileno()).columns or 80
        _write(sys.stderr, _ERASE_LINE + message[: width - 1])


def _write(stream: TextIO | None, text: str) -> None:
    if stream is None:  # closed before the program started
        return
    encoding = stream.encoding or "utf-8"
    try:
        stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
        stream.flush()
    except OSError:
        # Python would try the buffered text again at exit, and complain.
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        raise
