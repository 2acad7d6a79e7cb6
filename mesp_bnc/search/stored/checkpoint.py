"""The frontier of a search in a file. docs/checkpoint-format.md gives the format."""

import hashlib
import json
import math
import re
import struct
import zlib
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from mesp_bnc.certificate.writer import Mark
from mesp_bnc.problem.problem import Problem
from mesp_bnc.search.blocks import PartKey
from mesp_bnc.search.boxes import HOPELESS_WORK
from mesp_bnc.search.frontier import Frontier, Part
from mesp_bnc.search.stored.records import Records, boxes_record, region_record, sweep_record
from mesp_bnc.search.stored.released import (
    as_released,
    has_dropped_nothing_of_use,
    to_go_on_with,
    was_conditioned_well,
)
from mesp_bnc.search.stored.restoring import restored, stored_count, stored_number
from mesp_bnc.search.subproblem import Subproblem
from mesp_bnc.support.disk import whole_file
from mesp_bnc.support.errors import InputError

FORMAT, VERSION = b"mesp-bnc checkpoint", 2  # format 1 is the same, without the cluster bound's metrics

_RECORDS_A_WRITE = 1000


def fingerprint(problem: Problem, count: int) -> dict[str, Any]:
    """What a checkpoint must share with the problem, under the names by which a difference is reported."""
    constraints = hashlib.sha256(json.dumps([problem.include.tolist(), problem.exclude.tolist()]).encode())
    if problem.rows is not None:
        rows = problem.rows.coefficients.tocoo()
        order = np.lexsort((rows.col, rows.row))
        for numbers in (rows.row[order], rows.col[order], rows.data[order], problem.rows.limits):
            constraints.update((numbers + 0.0).astype("<f8").tobytes())
    return {
        "matrix": [problem.n, problem.origin.digest, problem.origin.options, problem.unit],
        "size": problem.size,
        "objective": problem.objective,
        "constraints": constraints.hexdigest(),
        "number of best subsets": count,
    }


class Saver:
    """Most of a long queue is still there at the next save, so each region is turned into bytes only once."""

    def __init__(self, path: Path, frontier: Frontier) -> None:
        self.path, self.frontier = path, frontier
        self.known: dict[int, tuple[Subproblem, bytes]] = {}  # by id, which holding the region keeps unique

    def save(self, mark: Mark | None) -> None:
        frontier, known, self.known = self.frontier, self.known, {}
        parts, records = [], []
        for key, part in frontier.parts.items():
            regions = part.open_regions()
            for region in regions:
                entry = self.known[id(region)] = known.get(id(region)) or (region, region_record(region))
                records.append(entry[1])
            is_paused = part.sweep is not None and not part.is_swept
            if part.sweep is not None and is_paused:
                records.append(sweep_record(part.sweep))
            parts.append(_described(key, part) | {"regions": len(regions), "sweep": is_paused})
            if (ledger := part.boxes) and ledger.work and not part.is_swept and (boxes := ledger.open):
                records.append(boxes_record(boxes))
                forecast = ledger.forecast if math.isfinite(ledger.forecast) else HOPELESS_WORK
                parts[-1]["boxes"] = {"work": ledger.work, "forecast": forecast}
        header = {
            "fingerprint": fingerprint(frontier.problem, frontier.count),
            "gap": frontier.gap,
            "nodes": frontier.nodes,
            "tasks": frontier.tasks,
            "certificate": None if mark is None else asdict(mark),
            "blocks": [block.tolist() for block in frontier.split.blocks],
            "parts": parts,
        }
        pieces = [b"%s %d\n%s\n" % (FORMAT, VERSION, json.dumps(header, allow_nan=False).encode()), *records]
        with whole_file(self.path) as file:
            checksum = 0
            for start in range(0, len(pieces), _RECORDS_A_WRITE):
                file.write(chunk := b"".join(pieces[start : start + _RECORDS_A_WRITE]))
                checksum = zlib.crc32(chunk, checksum)
            file.write(checksum.to_bytes(4, "little"))


def _described(key: PartKey, part: Part) -> dict[str, Any]:
    described: dict[str, Any] = {
        "part": key,
        "subsets": [members for _, members in part.incumbents.found],
        "closed_bound": part.closed_bound if part.closed_bound > -math.inf else None,
        "floor": part.incumbents.floor if part.incumbents.floor > -math.inf else None,
        "work": part.tree_work,
    }
    if (floors := part.floors) is not None and math.isfinite(floors.bound):
        described["clusters"] = {"bound": floors.bound, "stage": floors.stage}
    return described


def load(path: Path, problem: Problem, count: int, gap: float) -> tuple[Frontier, Mark | None]:
    """Never changes the file."""
    try:
        version, header, records = _read(path)
        frontier = _frontier(path, header, records, problem, count, gap)
        if version == 1 and not was_conditioned_well(frontier):
            raise InputError(
                f"the checkpoint {path} is from a release that conditioned too roughly for these given "
                "candidates, so its bounds may be wrong; it was left as it is. Remove it to start afresh"
            )
        return frontier, _mark(header["certificate"])
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"cannot read the checkpoint {path}: {error.strerror}") from None
    except (ValueError, LookupError, TypeError, OverflowError, RecursionError, struct.error) as error:
        raise InputError(
            f"the checkpoint {path} is damaged ({error}); it was left as it is. "
            "Remove it, or name another file, to start afresh"
        ) from None


def _read(path: Path) -> tuple[int, dict[str, Any], Records]:
    with path.open("rb") as file:
        first = file.readline(100)
        if not (named := re.fullmatch(FORMAT + rb" (\d+)\n", first)):
            raise InputError(
                f"{path} is not a checkpoint, or is damaged; it was left as it is. "
                "Name another file to start afresh"
            )
        if not 1 <= (version := int(named[1])) <= VERSION:
            raise InputError(
                f"the checkpoint {path} has format version {version}, which needs a later mesp-bnc; "
                "it was left as it is"
            )
        header, rest = file.readline(), memoryview(file.read())
    if zlib.crc32(rest[:-4], zlib.crc32(first + header)).to_bytes(4, "little") != rest[-4:]:
        raise ValueError("its checksum does not match")
    return version, json.loads(header), Records(rest[:-4])


def _frontier(
    path: Path, header: dict[str, Any], records: Records, problem: Problem, count: int, gap: float
) -> Frontier:
    searched = problem
    if differing := _differences(header, problem, count):
        released = as_released(problem, np.array([j for block in header["blocks"] for j in block], np.intp))
        if _differences(header, released, count):
            raise InputError(
                f"the checkpoint {path} belongs to another problem (not the same {' and '.join(differing)}); "
                "it was left as it is"
            )
        searched = to_go_on_with(problem, released)
    _check_gap(path, header, gap)
    frontier = restored(header, records, searched, count, gap)
    if not has_dropped_nothing_of_use(problem, frontier):
        raise InputError(
            f"the checkpoint {path} belongs to another problem (its search leaves out candidates that may "
            "matter); it was left as it is"
        )
    return frontier


def _differences(header: dict[str, Any], problem: Problem, count: int) -> list[str]:
    wanted = json.loads(json.dumps(fingerprint(problem, count)))
    return [name for name in wanted if header["fingerprint"][name] != wanted[name]]


def _check_gap(path: Path, header: dict[str, Any], gap: float) -> None:
    if gap < stored_number(header["gap"]):
        raise InputError(
            f"the checkpoint {path} was searched to a gap of {header['gap']!r}, and proves no smaller one; "
            "it was left as it is"
        )


def _mark(described: dict[str, Any] | None) -> Mark | None:
    return (
        None
        if described is None
        else Mark(stored_count(described["length"]), stored_count(described["crc32"]))
    )
