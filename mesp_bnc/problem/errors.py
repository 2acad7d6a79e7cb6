"""What users are told about their input."""


class InputError(ValueError):
    """The input cannot be used; the message names the cause."""


class InputWarning(UserWarning):
    """The input was used after a repair or an assumption; the message says which."""


class WorkerLostError(RuntimeError):
    """A worker ended in the middle of a task."""
