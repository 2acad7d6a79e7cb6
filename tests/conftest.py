"""Settings for all tests, and the command line as a fixture."""

import json
import math
import os
from dataclasses import dataclass

import pytest
from hypothesis import settings

# The tests run side by side, and their matrices are too small to gain from threads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@dataclass
class Ended:
    status: int
    out: str
    err: str

    @property
    def objects(self):
        """Standard output as strict JSON, one object a line."""
        return [json.loads(line, parse_constant=pytest.fail) for line in self.out.splitlines()]

    @property
    def complaints(self):
        """Standard error without the line that says what was read."""
        return "".join(line for line in self.err.splitlines(True) if not line.startswith("read: "))

    @property
    def refusal(self):
        """The one line with which the command refused its input."""
        assert (self.status, self.out) == (2, ""), self
        (line,) = (line for line in self.err.splitlines() if not line.startswith("warning: "))
        assert line.startswith("error: ")
        return line


@pytest.fixture
def cli(capfd, tmp_path, monkeypatch):
    """Runs mesp-bnc in this process, in an empty folder. The first argument is split at spaces."""
    from mesp_bnc.cli import main

    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("MESP_BNC_DEBUG", raising=False)
    monkeypatch.setattr("mesp_bnc.cli.progress.SILENT_START", math.inf)  # however slow the machine is

    def run(words, *more):
        capfd.readouterr()
        return Ended(main([*words.split(), *map(str, more)]), *capfd.readouterr())

    return run
