"""From a checkpoint's header and records to a frontier. What does not hold together raises ValueError."""

from dataclasses import replace
from typing import Any

import numpy as np

from mesp_bnc.bounds.cut import Witness
from mesp_bnc.bounds.trace.floors import Floors
from mesp_bnc.problem.problem import Problem
from mesp_bnc.search.blocks import Split, unsplit
from mesp_bnc.search.box_ledger import BoxLedger
from mesp_bnc.search.frontier import Frontier, Part
from mesp_bnc.search.stored.records import Records
from mesp_bnc.search.subproblem import ROOT, Subproblem
from mesp_bnc.search.sweep import Sweep
from mesp_bnc.support.arrays import Indices

LARGEST_NUMBER = 1e200  # far above any score, and far from overflow


def stored_count(value: Any, end: int = 2**63) -> int:
    if type(value) is not int or not 0 <= value < end:
        raise ValueError("a count or an index is out of range")
    return value


def stored_number(value: Any, least: float = -LARGEST_NUMBER) -> float:
    if type(value) not in (int, float) or not least <= value <= LARGEST_NUMBER:
        raise ValueError("a number is out of range")
    return float(value)


def restored(header: dict[str, Any], records: Records, problem: Problem, count: int, gap: float) -> Frontier:
    blocks = [_candidates(block, problem) for block in header["blocks"]]
    is_partition = np.array_equal(np.sort(np.concatenate(blocks)), unsplit(problem).blocks[0])
    if not is_partition or (len(blocks) > 1 and not all(map(len, blocks))):
        raise ValueError("its blocks do not hold each candidate once")
    frontier = Frontier(Split(problem, blocks), problem.size, count, gap)
    frontier.nodes, frontier.tasks = stored_count(header["nodes"]), stored_count(header["tasks"])
    for described in header["parts"]:
        block, size = described["part"]
        key = stored_count(block, len(blocks)), stored_count(size, len(frontier.first_bounds[block]))
        if key in frontier.parts:
            raise ValueError("it holds a part twice")
        _restore(frontier.part(key), frontier.split.problem_of(key), described, records)
    if len(records.rest):
        raise ValueError("it holds more than its header says")
    return frontier


def _candidates(indices: Any, problem: Problem) -> Indices:
    return np.array([stored_count(index, problem.n) for index in indices], dtype=np.intp)


def _restore(part: Part, problem: Problem, described: dict[str, Any], records: Records) -> None:
    part.pop(1, lowest=False)  # its root
    for members in described["subsets"]:
        # Regions were closed on the strength of this subset.
        if not part.incumbents.offer(problem, _candidates(members, problem)):
            raise ValueError("one of its subsets does not meet the problem")
    if described["closed_bound"] is not None:
        part.closed_bound = stored_number(described["closed_bound"])
    if described["floor"] is not None:
        part.incumbents.floor = stored_number(described["floor"])
    part.tree_work = stored_number(described["work"], least=0)
    if "clusters" in described:
        clusters = described["clusters"]
        part.floors = Floors(stored_number(clusters["bound"]), stored_count(clusters["stage"]))
    regions = [records.region() for _ in range(stored_count(described["regions"]))]
    _check_regions(regions, problem)
    part.push(
        region if region.witness is None or _is_usable(region.witness) else replace(region, witness=None)
        for region in regions
    )
    if described["sweep"] and _fits(sweep := records.sweep(), problem):
        part.sweep = sweep
    if "boxes" in described:
        boxes, node = records.boxes(problem.size - len(problem.include)), problem.root()
        forecast, work = (stored_number(described["boxes"][name], least=0) for name in ("forecast", "work"))
        if part.boxes is not None and node is not None and len(boxes.ranges) and boxes.fits(node):
            part.boxes = BoxLedger(boxes, forecast=forecast, work=work)


def _check_regions(regions: list[Subproblem], problem: Problem) -> None:
    paths = {region.path for region in regions}
    if len(paths) < len(regions) or min(paths, default=ROOT) < ROOT + (len(paths) > 1):
        raise ValueError("its regions overlap")
    forced = set(problem.include.tolist())
    allowed = forced.union(problem.free.tolist())
    for region in regions:
        chosen, free = region.chosen.tolist(), region.free.tolist()
        members = {*chosen, *free}
        is_orderly = len(members) == len(chosen) + len(free) and free == sorted(free)
        if not (is_orderly and members <= allowed and forced.issubset(chosen)):
            raise ValueError("one of its regions does not meet the problem")
        if region.bound != -np.inf:
            stored_number(region.bound)


def _is_usable(witness: Witness) -> bool:
    """Single precision may have overflowed. A witness only warms a start, so its region can do without."""
    numbers: list[Any] = [witness.x, witness.multipliers, witness.weights]
    is_usable = np.all(np.abs(witness.x - 0.5) <= 0.501) and np.all(witness.multipliers >= 0)
    if (metric := witness.metric) is not None:
        numbers += [metric.transform.ravel(), metric.deviations.ravel(), np.array([metric.price])]
        is_usable &= np.all(metric.deviations > 0)
    return bool(is_usable and np.isfinite(np.concatenate(numbers)).all())


def _fits(sweep: Sweep, problem: Problem) -> bool:
    """Another machine's rounding may leave other candidates at the root. The sweep then starts again."""
    node = problem.root()
    if node is None or sweep.table.shape != (node.size + 1, len(node.free)):
        return False
    if len(sweep.cursor) != node.size + 2 or sorted(sweep.order) != list(range(len(node.free))):
        return False
    *finished, current = sweep.level_work or [-1.0]
    has_sound_work = all(1 <= work <= LARGEST_NUMBER for work in finished) and 0 <= current <= LARGEST_NUMBER
    return has_sound_work and bool(np.isfinite(sweep.table).all()) and _stays_inside(sweep)


def _stays_inside(sweep: Sweep) -> bool:
    """The compiled search follows the cursor without checking an index."""
    (level, depth, *upcoming), size, order = sweep.cursor.tolist(), len(sweep.table) - 1, len(sweep.order)
    if not (1 <= level <= size and 0 <= depth < level + (size == 1)):
        return False
    if depth == 0:
        return bool(-1 <= upcoming[0] <= order - level)
    picks, last = upcoming[:depth], upcoming[min(depth, size - 1)]
    return bool(picks == sorted({*picks}) and picks[0] >= 1 and picks[-1] <= last <= order)
