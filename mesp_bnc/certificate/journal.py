"""The steps of a proof, one JSON line each. docs/certificate-format.md gives the format."""

import base64
import json
import math
from collections.abc import Callable, Sequence
from typing import Any, Protocol

import numpy as np

from mesp_bnc.support.arrays import Floats, Indices, Singles

_NOBODY = np.empty(0, dtype=np.intp)


class Clustering(Protocol):
    @property
    def clusters(self) -> Sequence[Indices]: ...
    @property
    def price(self) -> float: ...
    @property
    def window(self) -> float: ...


class Metric(Clustering, Protocol):
    @property
    def transform(self) -> Floats | Singles: ...
    @property
    def deviations(self) -> Floats: ...


class Directions(Clustering, Protocol):
    @property
    def basis(self) -> Indices: ...
    @property
    def coefficients(self) -> Singles: ...


class Evidence(Protocol):
    @property
    def kind(self) -> str: ...
    @property
    def x(self) -> Floats: ...
    @property
    def weights(self) -> Floats: ...
    @property
    def shift(self) -> float: ...
    @property
    def rows(self) -> Indices: ...
    @property
    def multipliers(self) -> Floats: ...
    @property
    def metric(self) -> Metric | None: ...
    @property
    def directions(self) -> Directions | None: ...


def line(record: dict[str, Any]) -> bytes:
    return json.dumps(record, separators=(",", ":"), allow_nan=False).encode() + b"\n"


def packed(numbers: Floats | Singles, itemsize: int = 8) -> str:
    return base64.b64encode(numbers.astype(f"<f{itemsize}").tobytes()).decode()


class Journal:
    """Collects the steps about one part. Unless it is ``kept``, it does nothing."""

    def __init__(self, part: tuple[int, int], kept: bool, bar: Callable[[], float]) -> None:
        self.part, self.kept, self.bar = part, kept, bar
        self.lines: list[bytes] = []

    def text(self) -> bytes:
        return b"".join(self.lines)

    def close(self, path: int, by: str, witness: Evidence | None = None) -> None:
        self._write(path, by, witness, closed=True)

    def refute(self, path: int, witness: Evidence) -> None:
        self._write(path, "rows", witness, closed=True)

    def sweep(self, path: int, order: Indices, bar: float, table: Floats | None = None) -> None:
        """The table proves nothing, but saves the checker time."""
        hint = {"table": packed(table[2:-1])} if self.kept and table is not None else {}
        self._write(path, "sweep", None, order=order, bar=bar, closed=True, **hint)

    def boxes(self, path: int, order: Indices, levels: Indices) -> None:
        """The checker searches again. The levels only tell it where to halve a box."""
        self._write(path, "boxes", None, order=order, levels=levels, bar=self.bar(), closed=True)

    def fix(
        self, path: int, by: str, outs: Indices, ins: Indices = _NOBODY, witness: Evidence | None = None
    ) -> None:
        self._write(path, by, witness, outs=outs, ins=ins)

    def branch(
        self,
        path: int,
        witness: Evidence,
        candidate: int,
        outs: Indices = _NOBODY,
        ins: Indices = _NOBODY,
        twins: Indices = _NOBODY,
        symmetries: Sequence[Indices] = (),
    ) -> None:
        fields = {"outs": outs, "ins": ins, "branch": int(candidate), "twins": twins}
        self._write(path, witness.kind, witness, **fields, symmetries=np.array(symmetries))

    def _write(self, path: int, by: str, witness: Evidence | None, **fields: Any) -> None:
        if not self.kept:
            return
        record: dict[str, Any] = {"part": self.part, "path": f"{path:x}", "by": by}
        for name, value in fields.items():
            if not isinstance(value, np.ndarray):
                record[name] = value
            elif len(value):
                record[name] = value.tolist()
        if witness is not None:
            if by.endswith("linx"):
                record["weights"] = packed(witness.weights)
            elif (metric := witness.metric) is not None:
                triangle = metric.transform[..., np.tri(metric.transform.shape[-1], dtype=bool)].ravel()
                record |= {"transform": packed(triangle, triangle.itemsize)} | self._of_clusters(metric)
                if len(metric.deviations) > 1:
                    record["deviations"] = packed(metric.deviations.ravel())
            elif (directions := witness.directions) is not None:
                record |= {
                    "basis": directions.basis.tolist(),
                    "coefficients": packed(directions.coefficients.ravel(), 4),
                }
                record |= self._of_clusters(directions)
            elif by not in ("hadamard", "rows"):
                record |= {"x": packed(witness.x), "shift": witness.shift}
                if len(witness.weights):
                    record["weights"] = packed(witness.weights)
            if len(witness.rows):
                record |= {"rows": witness.rows.tolist(), "multipliers": packed(witness.multipliers)}
        self.lines.append(line(record))

    def _of_clusters(self, metric: Clustering) -> dict[str, Any]:
        """The window and the bar prove nothing, but tell the checker how far it has to look."""
        fields = {
            "clusters": [cluster.tolist() for cluster in metric.clusters],
            "price": metric.price,
            "window": metric.window,
        }
        return fields | ({"bar": bar} if (bar := self.bar()) > -math.inf else {})
