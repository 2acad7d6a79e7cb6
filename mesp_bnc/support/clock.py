"""A clock that stands still while numba compiles, which it does once after an install.

Compiling is start-up: it counts neither in a result's seconds nor against a time limit.
"""

import time
from functools import cache
from typing import Any

_compiling: list[float] = []  # when each compilation under way began
_seconds_compiling = 0.0


def now() -> float:
    return time.monotonic() - _seconds_compiling


@cache
def leave_out_compiling() -> None:
    from numba.core import event

    class Timer(event.Listener):  # type: ignore[misc]
        def on_start(self, _: Any) -> None:
            _compiling.append(time.monotonic())

        def on_end(self, _: Any) -> None:
            global _seconds_compiling
            began = _compiling.pop()
            if not _compiling:
                _seconds_compiling += time.monotonic() - began

    event.register("numba:compile", Timer())
