"""Live progress on standard error: one changing line on a terminal, a line now and then in a log."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import TYPE_CHECKING

from mesp_bnc.cli import terminal
from mesp_bnc.support import activity

if TYPE_CHECKING:
    from mesp_bnc.problem.results import Progress

# Seconds. A run that is soon done shows nothing; with an endless silent start, no run does.
SILENT_START = 1.0
REDRAW_EVERY = 0.1
LOG_EVERY = 5.0
LOG_NEWS_EVERY = 1.0


class ProgressLine:
    def __init__(self, quiet: bool = False, read: str = "") -> None:
        self.quiet = quiet
        self.read = read
        self.live = terminal.can_redraw()
        self.started = time.monotonic()
        self.shown_at: float | None = None
        self.shown_value: float | None = None
        self.doing = ""

    def begin(self) -> None:
        """Say what was read, once the work is under way: until then, a refusal is the only line."""
        if self.read and not self.quiet:
            terminal.tell(f"read: {self.read}")
        self.read = ""

    def search(self, state: "Progress") -> None:
        """A star marks a new incumbent."""
        self.begin()
        news = self.shown_at is not None and state.value != self.shown_value
        if state.seconds >= SILENT_START and self._is_due(news):
            self.shown_value = state.value
            self._show(
                f"{state.seconds:.1f} s  incumbent {_number(state.value, '.9g')}{'*' if news else ' '} "
                f"bound {_number(state.bound, '.9g')}  gap {_number(state.gap, '.3g')}  nodes {state.nodes:,}"
            )

    def study(self, done: int, total: int) -> None:
        self.begin()
        seconds = time.monotonic() - self.started
        if seconds >= SILENT_START and self._is_due(news=False):
            self._show(f"{seconds:.1f} s  {done:,} of {total:,} runs")

    @contextmanager
    def listening(self) -> Iterator[None]:
        """Show the long steps outside the search, such as compiling."""
        is_silent = self.quiet or math.isinf(SILENT_START)
        try:
            with nullcontext() if is_silent else activity.heard_by(self._step):
                yield
        finally:
            self.clear()

    def _step(self, doing: str, state: str) -> None:
        """Its beginning is shown at once."""
        is_new, self.doing = doing != self.doing, doing
        if is_new or self._is_due(news=False):
            self._show(f"{doing}: {state}")

    def clear(self) -> None:
        if self.live and self.shown_at is not None:
            terminal.redraw("")

    def _is_due(self, news: bool) -> bool:
        if self.quiet:
            return False
        if self.shown_at is None:
            return True
        pause = REDRAW_EVERY if self.live else LOG_NEWS_EVERY if news else LOG_EVERY
        return time.monotonic() - self.shown_at >= pause

    def _show(self, message: str) -> None:
        self.shown_at = time.monotonic()
        (terminal.redraw if self.live else terminal.tell)(message)


def _number(value: float | None, style: str) -> str:
    return "-" if value is None else format(value, style)
