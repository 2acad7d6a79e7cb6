"""What a kind of bound is: a function from a request to ever better cuts."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from mesp_bnc.bounds.cut import Cut, Witness
from mesp_bnc.problem.node import Node
from mesp_bnc.support.arrays import Floats
from mesp_bnc.support.stop import Stop

# Each cut is valid, so the caller may stop anywhere. With it comes an estimate of the least bound that
# further steps could reach, or -inf while there is none yet. A numerical failure raises LinAlgError.
Cuts = Iterator[tuple[Cut, float]]


@dataclass(frozen=True)
class Request:
    """Bound ``node``, starting from a witness of it or of an ancestor. To reach ``target`` is enough."""

    node: Node
    start: Witness | None = None
    target: float = -math.inf
    stop: Stop = field(default_factory=Stop)
    cluster_size: int | None = None

    @property
    def x(self) -> Floats | None:
        return None if self.start is None else self.start.x[self.start.positions(self.node)]

    @property
    def weights(self) -> Floats | None:
        if self.start is None or not len(self.start.weights):
            return None
        return self.start.weights.reshape(2, -1)[:, self.start.positions(self.node)].ravel()

    @property
    def multipliers(self) -> Floats:
        if self.start is None:
            return np.zeros(len(self.node.limits.room))
        return self.start.multipliers_at(self.node)


@dataclass(frozen=True)
class Bound:
    cuts: Callable[[Request], Cuts]
    largest_order: float = 5_000  # most kinds factorise the whole node
    is_rival: bool = True  # in each rematch; not if it stands in for another kind, or is dear to start
