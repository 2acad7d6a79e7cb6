"""Regions, sweeps and boxes as bytes, for a checkpoint. docs/checkpoint-format.md gives the layout."""

import struct
from dataclasses import replace
from typing import Any

import numpy as np

from mesp_bnc.bounds.cluster.patterns import LARGEST_CLUSTER
from mesp_bnc.bounds.cut import Metric, Witness
from mesp_bnc.search.boxes import Boxes
from mesp_bnc.search.subproblem import Subproblem
from mesp_bnc.search.sweep import Sweep

# A witness only warms a start, so single precision will do.
_REGION = ("<f8", "u1", "<i4", "<i4", "u1", "<f4", "<f4", "<i4", "<f8")
_METRIC = ("<i4", "<f4", "<f4", "<f8")
_SWEEP = ("<i4", "<i4", "<f8", "<f8")
_BOXES = ("<i4", "<i4", "<i4")


def region_record(region: Subproblem) -> bytes:
    path = region.path.to_bytes((region.path.bit_length() + 7) // 8, "little")
    lists: list[Any] = [[region.bound], bytearray(path), region.chosen, region.free]
    if (witness := region.witness) is None:
        return _record(_REGION, [*lists, [], [], [], [], []])
    positions = witness.free.searchsorted(region.free)
    weights = witness.weights.reshape(2, -1)[:, positions].ravel() if len(witness.weights) else np.empty(0)
    lists += [
        bytearray(witness.kind, "ascii"),
        witness.x[positions],
        weights,
        witness.rows,
        witness.multipliers,
    ]
    if (metric := witness.metric) is None:
        return _record(_REGION, lists)
    triangle = metric.transform[:, np.tri(len(witness.free), dtype=bool)].ravel()
    more = [witness.free, triangle, metric.deviations.ravel(), [metric.price, metric.largest]]
    return _record(_REGION, lists) + _record(_METRIC, more)


def sweep_record(sweep: Sweep) -> bytes:
    return _record(_SWEEP, [sweep.order, sweep.cursor, sweep.table.ravel(), sweep.level_work])


def boxes_record(boxes: Boxes) -> bytes:
    return _record(_BOXES, [boxes.order, boxes.levels, boxes.ranges.ravel()])


@np.errstate(over="ignore")  # a witness that overflows is dropped when it is read
def _record(types: tuple[str, ...], lists: list[Any]) -> bytes:
    """The lengths of the lists, and then their numbers."""
    numbers = (np.asarray(one, dtype).tobytes() for one, dtype in zip(lists, types, strict=True))
    return b"".join([struct.pack(f"<{len(lists)}I", *map(len, lists)), *numbers])


class Records:
    """Reads records one after another. Raises ValueError or struct.error if one does not hold together."""

    def __init__(self, content: memoryview) -> None:
        self.rest = content

    def region(self) -> Subproblem:
        (bound,), path, chosen, free, kind, x, weights, rows, multipliers = self._lists(_REGION)
        witness = None
        if len(kind):
            if len(x) != len(free) or len(weights) not in (0, 2 * len(free)) or len(rows) != len(multipliers):
                raise ValueError("a witness does not fit its region")
            witness = Witness(
                kind.tobytes().decode("ascii"), free, x, weights, rows=rows, multipliers=multipliers
            )
            if witness.kind == "cluster":
                witness = self._with_metric(witness)
        return Subproblem(chosen, free, float(bound), witness, int.from_bytes(path.tobytes(), "little"))

    def sweep(self) -> Sweep:
        order, cursor, table, level_work = self._lists(_SWEEP)
        return Sweep(order, table.reshape(-1, len(order)), cursor, level_work.tolist())

    def boxes(self, size: int) -> Boxes:
        order, levels, ranges = self._lists(_BOXES)
        return Boxes(order, levels, ranges.reshape(-1, size, 2))

    def _with_metric(self, witness: Witness) -> Witness:
        """The metric is on the parent's candidates, which the region's are among."""
        above, triangle, deviations, (price, largest) = self._lists(_METRIC)
        order, terms = len(above), len(deviations) // max(len(above), 1)
        holds_region = (np.diff(above) > 0).all() and np.isin(witness.free, above).all()
        has_sizes = len(triangle) == terms * order * (order + 1) // 2 and len(deviations) == terms * order
        if not (holds_region and has_sizes and terms and 1 <= largest <= LARGEST_CLUSTER):
            raise ValueError("a metric does not fit its region")
        transform, x = np.zeros((terms, order, order), np.float32), np.zeros(order)
        transform[:, np.tri(order, dtype=bool)] = triangle.reshape(terms, -1)
        x[above.searchsorted(witness.free)], deviations = witness.x, deviations.reshape(terms, order)
        return replace(
            witness, free=above, x=x, metric=Metric(transform, deviations, float(price), int(largest))
        )

    @np.errstate(invalid="ignore")  # a signalling NaN
    def _lists(self, types: tuple[str, ...]) -> list[Any]:
        lists, offset = [], 4 * len(types)
        for length, dtype in zip(struct.unpack_from(f"<{len(types)}I", self.rest), types, strict=True):
            stored = np.frombuffer(self.rest, dtype, length, offset)
            lists.append(stored.astype({"i": np.intp, "f": float, "u": np.uint8}[stored.dtype.kind]))
            offset += stored.nbytes
        self.rest = self.rest[offset:]
        return lists
