"""Long steps outside the search say what they are doing, if anybody listens. By default nobody does."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

COMPILING = "compiling, which is needed once after an install"

# Takes what is being done, and how far it has come.
Listener = Callable[[str, str], None]

_listeners: list[Listener] = []


def report(doing: str, state: str) -> None:
    if _listeners:
        _listeners[-1](doing, state)


def is_heard() -> bool:
    return bool(_listeners)


@contextmanager
def heard_by(listener: Listener) -> Iterator[None]:
    """The innermost listener alone hears the reports."""
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)
