"""What can go wrong: the input, or a worker."""

ATTEMPTS = 3


class InputError(ValueError):
    """The input cannot be used; the message names the cause."""


class InputWarning(UserWarning):
    """The input was used after a repair or an assumption; the message says which."""


class WorkerLostError(RuntimeError):
    """A worker ended in the middle of a task."""


def attempts_after(error: BaseException) -> int:
    """A lost worker may be bad luck, and is forgiven more often than an error in the task."""
    return ATTEMPTS * (2 if isinstance(error, WorkerLostError) else 1)
