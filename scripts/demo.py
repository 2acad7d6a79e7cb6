"""Set up .venv and solve a shipped example."""

import os
import sys

from environment import program, run, set_up

EXAMPLE = ["solve", "stations", "-s", "6"]

if __name__ == "__main__":
    set_up("all")
    command = os.path.relpath(program("mesp-bnc"))
    print(f"$ {command} {' '.join(EXAMPLE)}", flush=True)
    print("The first run compiles the solver's inner loops, and takes longer.", file=sys.stderr)
    run(program("mesp-bnc"), *EXAMPLE)
