"""The first release, run beside today's code in a process of its own, so that ratios share a machine."""

import atexit
import io
import os
import pickle
import subprocess
import sys
import tarfile
import tempfile
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any

COMMIT = "ab4d095"


@cache
def folder() -> Path:
    """MESP_BNC_BASE, if it names an unpacked copy; else one from git."""
    if named := os.environ.get("MESP_BNC_BASE"):
        return Path(named)
    kept = tempfile.TemporaryDirectory()
    atexit.register(kept.cleanup)
    archive = subprocess.check_output(["git", "archive", COMMIT], cwd=Path(__file__).parents[2])
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(kept.name, filter="data")
    return Path(kept.name)


def solve(data: Any, s: int, **options: Any) -> Any:
    """Its status, value, bound, gap, nodes and seconds."""
    process = _process()
    pickle.dump((data, s, options), process.stdin)
    process.stdin.flush()
    return SimpleNamespace(**pickle.load(process.stdout))


@cache
def _process() -> Any:
    environment = os.environ | dict.fromkeys(("PYTHONPATH", "MESP_BNC_BASE"), str(folder()))
    command = [sys.executable, "-W", "ignore", __file__]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment)


def _serve() -> None:
    import numpy as np

    import mesp_bnc

    assert Path(mesp_bnc.__file__).resolve().is_relative_to(folder().resolve())
    mesp_bnc.solve(np.cov(np.random.default_rng(0).normal(size=(40, 60))), 14)  # pays for compiling
    while sys.stdin.buffer.peek(1):
        data, s, options = pickle.load(sys.stdin.buffer)
        result = vars(mesp_bnc.solve(data, s, **options))
        fields = ("status", "value", "bound", "gap", "nodes", "seconds")
        pickle.dump({name: result[name] for name in fields}, sys.stdout.buffer)
        sys.stdout.flush()


if __name__ == "__main__":
    _serve()
