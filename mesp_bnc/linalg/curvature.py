"""The memory of L-BFGS: the last few steps, and how each changed the slope."""

import numpy as np

from mesp_bnc.support.arrays import Singles, compiled


class Curvature:
    def __init__(self, dimension: int, depth: int) -> None:
        self.steps = np.empty((depth, dimension), np.float32)
        self.changes = np.empty((depth, dimension), np.float32)
        self.products = np.empty(depth, np.float32)
        self.seen = 0

    def note(self, step: Singles, change: Singles) -> None:
        if (product := step @ change) > 1e-12:
            slot = self.seen % len(self.steps)
            self.steps[slot], self.changes[slot], self.products[slot] = step, change, product
            self.seen += 1

    def step(self, slope: Singles, first_length: float) -> Singles:
        """The quasi-Newton step downhill; with no memory yet, ``first_length`` times minus the slope."""
        if not self.seen:
            return slope * np.float32(-first_length)
        return _two_loops(slope, self.steps, self.changes, self.products, self.seen)


@compiled
def _two_loops(slope: Singles, steps: Singles, changes: Singles, products: Singles, seen: int) -> Singles:
    depth, count = len(steps), min(seen, len(steps))
    step, shares = slope.copy(), np.empty(count, np.float32)
    for age in range(count):
        slot = (seen - 1 - age) % depth
        shares[age] = share = np.dot(steps[slot], step) / products[slot]
        for i in range(len(step)):
            step[i] -= share * changes[slot, i]
    newest = (seen - 1) % depth
    scale = -products[newest] / np.dot(changes[newest], changes[newest])
    for i in range(len(step)):
        step[i] *= scale
    for age in range(count - 1, -1, -1):
        slot = (seen - 1 - age) % depth
        share = shares[age] + np.dot(changes[slot], step) / products[slot]
        for i in range(len(step)):
            step[i] -= share * steps[slot, i]
    return step
