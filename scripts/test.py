"""Set up .venv and run the tests. Arguments go to pytest."""

import sys

from environment import ROOT, program, run, set_up

if __name__ == "__main__":
    set_up("dev")
    run(program("python"), "-m", "pytest", "--numprocesses=2", *sys.argv[1:], cwd=ROOT)
