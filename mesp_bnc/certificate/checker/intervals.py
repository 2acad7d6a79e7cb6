"""Intervals of doubles for compiled loops. Each end is rounded to nearest, and then moved outwards."""

from mesp_bnc.certificate.checker.arrays import compiled


@compiled
def up(x: float) -> float:
    """At least the next double, and so above whatever was rounded to x."""
    return x + (abs(x) * 2.0**-52 + 1e-300)


@compiled
def down(x: float) -> float:
    return x - (abs(x) * 2.0**-52 + 1e-300)


@compiled
def times(a_low: float, a_high: float, b_low: float, b_high: float) -> tuple[float, float]:
    """Of finite intervals."""
    corners = a_low * b_low, a_low * b_high, a_high * b_low, a_high * b_high
    return down(min(corners)), up(max(corners))


@compiled
def least_square(low: float, high: float) -> float:
    nearest = max(low, -high, 0.0)
    return max(down(nearest * nearest), 0.0)


@compiled
def reciprocal(low: float, high: float) -> tuple[float, float]:
    """Of a pivot. One that may be 0 is not conditioned on, which can only leave the others more variance."""
    return (down(1 / high), up(1 / low)) if low > 1e-150 else (0.0, 0.0)


@compiled
def entry(low: float, high: float) -> tuple[float, float]:
    """A semidefinite matrix with no entry above 2 in size has no Schur complement with one."""
    return max(down(low), -2.0), min(up(high), 2.0)
