"""Set up .venv and solve a shipped example."""

import os

from environment import program, run, set_up

EXAMPLE = ["solve", "stations", "-s", "6"]

if __name__ == "__main__":
    set_up("all")
    command = os.path.relpath(program("mesp-bnc"))
    print(f"$ {command} {' '.join(EXAMPLE)}", flush=True)
    run(program("mesp-bnc"), *EXAMPLE)
