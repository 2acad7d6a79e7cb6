"""However a command ends, the user gets an exit status and at most one line about it."""

import logging
import os
import signal
import sys
import threading
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from enum import IntEnum

from mesp_bnc.cli.terminal import tell
from mesp_bnc.support.errors import InputError, InputWarning, WorkerLostError


class Exit(IntEnum):
    ANSWER = 0
    NOT_VERIFIED = 1
    BAD_INPUT = 2
    INFEASIBLE = 3
    FAILURE = 4
    INTERRUPTED = 130
    CLOSED_PIPE = 141


def guarded(command: Callable[[], int]) -> int:
    try:
        with _one_line_warnings(), _sigterm_as_interrupt():
            status = command()
    except KeyboardInterrupt:
        status = Exit.INTERRUPTED
    except Exception as error:
        if os.environ.get("MESP_BNC_DEBUG"):
            traceback.print_exc()
        message, status = _explain(error)
        tell(f"error: {message}")
    if status == Exit.INTERRUPTED:
        tell("interrupted")
    return int(status)


def _explain(error: Exception) -> tuple[str, Exit]:
    from typer import TyperException

    if isinstance(error, InputError):
        return str(error), Exit.BAD_INPUT
    if isinstance(error, TyperException):
        command = getattr(getattr(error, "ctx", None), "command_path", "mesp-bnc")
        return f"{error.format_message().rstrip('.')} (see {command} --help)", Exit.BAD_INPUT
    if isinstance(error, WorkerLostError):
        return str(error), Exit.FAILURE
    if isinstance(error, MemoryError):
        return "the memory ran out", Exit.FAILURE
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror, Exit.FAILURE
    return f"{type(error).__name__}: {error} (set MESP_BNC_DEBUG=1 to see where)", Exit.FAILURE


class _WarnOnce(logging.Handler):
    """Takes both Python's warnings and what libraries log."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.told: set[str] = set()

    def warn(self, message: object, *_: object, **__: object) -> None:
        if str(message) not in self.told:
            self.told.add(str(message))
            tell(f"warning: {message}")

    def emit(self, record: logging.LogRecord) -> None:
        self.warn(record.getMessage())


@contextmanager
def _one_line_warnings() -> Iterator[None]:
    handler = _WarnOnce()
    with warnings.catch_warnings(), ExitStack() as undo:
        if not sys.warnoptions:
            warnings.simplefilter("always", InputWarning)
            warnings.simplefilter("ignore", DeprecationWarning)  # between libraries, and not a user's affair
        warnings.showwarning = handler.warn
        logging.root.addHandler(handler)
        undo.callback(logging.root.removeHandler, handler)
        yield


@contextmanager
def _sigterm_as_interrupt() -> Iterator[None]:
    """Outside a search, too, SIGTERM must unwind, so that no half-written file stays behind."""
    with ExitStack() as undo:
        if threading.current_thread() is threading.main_thread():
            before = signal.signal(signal.SIGTERM, signal.default_int_handler)
            undo.callback(signal.signal, signal.SIGTERM, before or signal.SIG_DFL)
        yield
