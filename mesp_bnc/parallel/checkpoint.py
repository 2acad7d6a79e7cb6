"""The frontier of a search in a file. docs/long-runs.md gives the format."""

import hashlib
import json
import math
import zipfile
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from mesp_bnc.bounds.cut import Witness
from mesp_bnc.certificate.writer import Mark
from mesp_bnc.io.write_whole import whole_file
from mesp_bnc.parallel.frontier import Frontier, Part
from mesp_bnc.problem.errors import InputError
from mesp_bnc.problem.problem import Problem
from mesp_bnc.search.blocks import PartKey, Split
from mesp_bnc.search.subproblem import Subproblem
from mesp_bnc.search.sweep import Sweep

FORMAT, VERSION = "mesp-bnc checkpoint", 1

# Each is a list of arrays, stored end to end beside their lengths. A witness only warms a start, so it is short.
_LISTS = {
    "blocks": "<i4",
    "chosen": "<i4",
    "free": "<i4",
    "x": "<f4",
    "weights": "<f4",
    "rows": "<i4",
    "multipliers": "<f8",
    "sweep_order": "<i4",
    "sweep_cursor": "<i4",
    "sweep_table": "<f8",
}


def fingerprint(problem: Problem) -> dict[str, Any]:
    """What a checkpoint must share with the problem, under the names by which a difference is reported."""
    constraints = hashlib.sha256(json.dumps([problem.include.tolist(), problem.exclude.tolist()]).encode())
    if problem.rows is not None:
        rows = problem.rows.coefficients.tocoo()
        for numbers in (rows.row, rows.col, rows.data, problem.rows.limits):
            constraints.update(numbers.astype("<f8").tobytes())
    return {
        "matrix": [problem.n, problem.origin.digest, problem.origin.options, problem.unit],
        "size": problem.size,
        "objective": problem.objective,
        "constraints": constraints.hexdigest(),
    }


def save(path: Path, frontier: Frontier, mark: Mark | None) -> None:
    lists: dict[str, list[Any]] = {name: [] for name in _LISTS}
    lists["blocks"] = frontier.split.blocks
    header = {
        "format": FORMAT,
        "version": VERSION,
        "fingerprint": fingerprint(frontier.problem) | {"number of best subsets": frontier.count},
        "gap": frontier.gap,
        "nodes": frontier.nodes,
        "tasks": frontier.tasks,
        "certificate": None if mark is None else asdict(mark),
        "parts": [_describe(key, part, lists) for key, part in frontier.parts.items()],
    }
    arrays: dict[str, Any] = {"header": np.frombuffer(json.dumps(header, allow_nan=False).encode(), np.uint8)}
    for name, pieces in lists.items():
        arrays[name] = np.concatenate([[], *pieces], dtype=_LISTS[name], casting="unsafe")
        arrays[f"{name}_lengths"] = np.array([len(piece) for piece in pieces], dtype="<i4")
    with whole_file(path) as file:
        np.savez(file, **arrays)


def _describe(key: PartKey, part: Part, lists: dict[str, list[Any]]) -> dict[str, Any]:
    regions = []
    for region in part.open_regions():
        witness = region.witness
        regions.append([f"{region.path:x}", region.bound, None if witness is None else witness.kind])
        lists["chosen"].append(region.chosen)
        lists["free"].append(region.free)
        if witness is not None:
            positions = witness.free.searchsorted(region.free)
            weights = (
                witness.weights.reshape(2, -1)[:, positions] if len(witness.weights) else witness.weights
            )
            lists["x"].append(witness.x[positions])
            lists["weights"].append(weights.ravel())
            lists["rows"].append(witness.rows)
            lists["multipliers"].append(witness.multipliers)
    if part.sweep is not None:
        lists["sweep_order"].append(part.sweep.order)
        lists["sweep_cursor"].append(part.sweep.cursor)
        lists["sweep_table"].append(part.sweep.table.ravel())
    return {
        "part": key,
        "subsets": [members for _, members in part.incumbents.found],
        "closed_bound": part.closed_bound if part.closed_bound > -math.inf else None,
        "work": part.tree_work,
        "sweep_work": None if part.sweep is None else part.sweep.level_work,
        "regions": regions,
    }


def load(path: Path, problem: Problem, count: int, gap: float) -> tuple[Frontier, Mark | None]:
    """Never changes the file."""
    try:
        with zipfile.ZipFile(path) as archive:
            if (
                sum(entry.file_size for entry in archive.infolist()) > path.stat().st_size
                or archive.testzip()
            ):
                raise ValueError("its checksums do not match")
        with np.load(path, allow_pickle=False) as arrays:
            header = json.loads(arrays["header"].tobytes())
            _check_belongs(path, header, problem, count, gap)
            lists = {name: _pieces(arrays[name], arrays[f"{name}_lengths"]) for name in _LISTS}
        frontier = Frontier(Split(problem, list(lists["blocks"])), problem.size, count, gap)
        frontier.nodes, frontier.tasks = int(header["nodes"]), int(header["tasks"])
        for described in header["parts"]:
            _restore(frontier, described, lists)
        return frontier, None if header["certificate"] is None else Mark(**header["certificate"])
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{path} is damaged, or is not a checkpoint ({error}); it was left as it is. "
            "Remove it, or name another file, to start afresh"
        ) from None


def _check_belongs(path: Path, header: dict[str, Any], problem: Problem, count: int, gap: float) -> None:
    if header["format"] != FORMAT:
        raise ValueError("it has another format")
    if header["version"] != VERSION:
        raise InputError(f"the checkpoint {path} has format version {header['version']!r}: upgrade mesp-bnc")
    wanted = json.loads(json.dumps(fingerprint(problem) | {"number of best subsets": count}))
    if differing := [name for name in wanted if header["fingerprint"][name] != wanted[name]]:
        raise InputError(
            f"the checkpoint {path} belongs to another problem (not the same {' and '.join(differing)}); "
            "it was left as it is"
        )
    if gap < header["gap"]:
        raise InputError(
            f"the checkpoint {path} was searched to a gap of {header['gap']:g}, and proves no less"
        )


def _pieces(joined: Any, lengths: Any) -> Iterator[Any]:
    joined = joined.astype(np.intp if joined.dtype.kind == "i" else float)
    if lengths.sum() != len(joined):
        raise ValueError("its lengths do not add up")
    return (piece.copy() for piece in np.split(joined, np.cumsum(lengths))[:-1])


def _restore(frontier: Frontier, described: dict[str, Any], lists: dict[str, Iterator[Any]]) -> None:
    block, size = described["part"]
    part, problem = frontier.part((block, size)), frontier.split.problem_of((block, size))
    part.pop(1, deepest=False)  # its root
    for members in described["subsets"]:
        part.incumbents.offer(problem, np.array(members, dtype=np.intp))
    if described["closed_bound"] is not None:
        part.closed_bound = float(described["closed_bound"])
    part.tree_work = float(described["work"])
    for path, bound, kind in described["regions"]:
        chosen, free, witness = next(lists["chosen"]), next(lists["free"]), None
        if kind is not None:
            x, weights, rows, multipliers = (
                next(lists[name]) for name in ("x", "weights", "rows", "multipliers")
            )
            witness = Witness(kind, free, x, weights, 0.0, rows, multipliers)
        part.push([Subproblem(chosen, free, float(bound), witness, int(path, 16))])
    if described["sweep_work"] is not None:
        order, cursor, table = (next(lists[f"sweep_{name}"]) for name in ("order", "cursor", "table"))
        part.sweep = Sweep(order, table.reshape(-1, len(order)), cursor, described["sweep_work"])
