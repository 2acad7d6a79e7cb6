"""What only a real process shows: start-up, signals, pipes and terminals."""

import json
import os
import re
import signal
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import pytest
from reference import objective_of, random_matrix

PROGRAM = [sys.executable, "-m", "mesp_bnc"]
HARD = random_matrix("full", 160, seed=0)
PROGRESS = r"\d s  incumbent \S+ +bound \S+  gap \S+  nodes \d"
posix = pytest.mark.skipif(os.name == "nt", reason="needs signals and terminals")


@pytest.fixture
def start(tmp_path):
    np.save(tmp_path / "hard.npy", HARD)

    @contextmanager
    def started(words, **streams):
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
        with subprocess.Popen([*PROGRAM, *words.split()], cwd=tmp_path, text=True, **streams) as process:
            try:
                yield process
            finally:
                process.kill()

    return started


def test_help_loads_no_numerical_library():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *PROGRAM[1:], "solve", "--help"], capture_output=True
    )
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.decode().splitlines()}
    assert done.returncode == 0 and "typer" in loaded
    assert not loaded & {"numpy", "scipy", "numba", "pyscipopt", "matplotlib"}


@posix
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_a_signal_ends_a_sweep_with_the_best_so_far(start, tmp_path, name):
    with start("solve hard.npy -s 1,80,81 --json --output r.json --time-limit 300") as process:
        first = json.loads(process.stdout.readline())  # comes while the next size is still at work
        assert any(re.search(r"incumbent \d{3}", line) for line in process.stderr)  # of the second size
        process.send_signal(getattr(signal, name))
        out, err = process.stdout.read(), process.stderr.read()
        assert process.wait() == 130
    last = json.loads(out)
    assert (first["status"], last["status"], last["s"]) == ("optimal", "interrupted", 80)
    assert last["value"] == pytest.approx(objective_of(HARD, last["subset"]))
    assert json.loads((tmp_path / "r.json").read_text()) == [first, last]
    assert "Traceback" not in err and "\x1b" not in err


@posix
def test_a_terminal_gets_one_changing_line(start):
    ours, theirs = os.openpty()
    environment = os.environ | {"TERM": "xterm"}
    with start("solve hard.npy -s 80 --time-limit 300", stderr=theirs, env=environment) as process:
        os.close(theirs)
        screen = ""
        while len(re.findall(PROGRESS, screen)) < 3:
            screen += os.read(ours, 4096).decode()
        process.send_signal(signal.SIGINT)
        assert process.stdout.read().startswith("Not proved best (interrupted)")
    os.close(ours)
    read, progress = screen.split("\n")
    assert "read: " in read and progress.startswith("\r")


@posix
@pytest.mark.parametrize(("words", "status"), [("", 141), ("--output r.json", 0)])
def test_a_closed_pipe_is_silent_and_costs_no_file(start, tmp_path, words, status):
    reader, writer = os.pipe()
    os.close(reader)
    with start(f"approx hard.npy -s 2:4 --method greedy -q {words}", stdout=writer) as process:
        os.close(writer)
        assert (process.stderr.read(), process.wait()) == ("", status)
    if words:
        assert [result["s"] for result in json.loads((tmp_path / "r.json").read_text())] == [2, 3, 4]


def test_a_label_that_the_terminal_cannot_encode_is_spelled_out(start, tmp_path):
    (tmp_path / "c.csv").write_text(",東,b\n東,2,1\nb,1,1\n", encoding="utf-8")
    with start(
        "approx c.csv -s 1 --method greedy", env=os.environ | {"PYTHONIOENCODING": "ascii"}
    ) as process:
        assert r"\u6771" in process.stdout.read()
        assert process.wait() == 0


def test_redirected_input_is_not_overwritten(start, tmp_path):
    (tmp_path / "c.csv").write_text("2,1\n1,2\n")
    with (tmp_path / "c.csv").open() as file, start("approx - -s 1 --output c.csv", stdin=file) as process:
        assert "overwrite an input" in process.stderr.read()
        assert process.wait() == 2
