"""Options that hold several values."""

from mesp_bnc.support.errors import InputError

MOST_VALUES = 200_000


def whole_numbers(option: str, text: str) -> list[int]:
    """``40``, ``10,20`` or ``10:80:10`` with both ends included, in the order given and without repeats."""
    numbers: dict[int, None] = {}
    for part in text.split(","):
        try:
            first, last, step = _ends_and_step([int(number) for number in part.split(":")])
        except ValueError:
            raise InputError(
                f"{option} takes whole numbers, as in 40, 10,20 or 10:80:10, not {text!r}"
            ) from None
        if step < 1 or last < first:
            raise InputError(f"{option} {part} is empty: a range is FIRST:LAST or FIRST:LAST:STEP, going up")
        if len(numbers) + (last - first) // step >= MOST_VALUES:
            raise InputError(f"{option} {text} holds more than {MOST_VALUES:,} numbers")
        numbers |= dict.fromkeys(range(first, last + 1, step))
    return list(numbers)


def _ends_and_step(numbers: list[int]) -> list[int]:
    return {1: [*numbers, *numbers, 1], 2: [*numbers, 1]}.get(len(numbers), numbers)


def real_numbers(option: str, text: str) -> list[float]:
    try:
        return list(dict.fromkeys(float(part) for part in text.split(",")))
    except ValueError:
        raise InputError(f"{option} takes numbers, as in 0,0.1, not {text!r}") from None


def names(text: str) -> list[str]:
    return [] if text.strip() in ("", "none") else [name.strip() for name in text.split(",")]
