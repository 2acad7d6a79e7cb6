"""L-BFGS steps on a soft bound, in single precision."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mesp_bnc.linalg.curvature import Curvature
from mesp_bnc.support.arrays import Floats, Singles
from mesp_bnc.support.stop import Stop

MEMORY = 8  # steps
LONGEST_STEP = 8.0  # in units of τ; further out, patterns that are in no pool take over


class Soft(NamedTuple):
    """At one point."""

    bound: float
    over_pools: float  # the bound with each pool's maximum in place of its soft one
    slope: Singles
    x: Floats


@dataclass
class Stepper:
    curvature: Curvature
    first_step: float  # in units of τ
    stop: Stop

    def down(
        self,
        at: Callable[[Singles, float], Soft],
        point: Singles,
        least: Floats,
        tau: float,
        steps: int,
        goal: float,
    ) -> tuple[Singles, Floats]:
        """The point reached, and its x. Its last entries, those of the multipliers, keep to ``least``."""
        here, bounded = at(point, tau), slice(len(point) - len(least), None)
        for _ in range(steps):
            if here.over_pools <= goal or self.stop.reached():
                break
            step = self.curvature.step(here.slope, self.first_step * tau)
            if (length := math.sqrt(step @ step)) > LONGEST_STEP * tau:
                step *= np.float32(LONGEST_STEP * tau / length)
            for _ in range(4):
                np.maximum(step[bounded], least - point[bounded], out=step[bounded])
                trial = at(point + step, tau)
                if trial.bound <= here.bound + 1e-4 * float(here.slope @ step):
                    break
                step *= np.float32(0.3)
            else:
                break
            self.curvature.note(step, trial.slope - here.slope)
            point, here = point + step, trial
        return point, here.x.clip(0, 1)
