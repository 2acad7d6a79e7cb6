"""Install the package from a wheel and from a git URL, outside the checkout, and solve an example with it.

The environment holds no extras, so this also shows that none is needed.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from environment import ROOT, pip, program, run, set_up

EXAMPLE = ["solve", "stations", "-s", "4", "--json"]


def repository_in(folder):
    """A git repository of the files as they are now, committed or not."""
    litter = [line.rstrip("/") for line in (ROOT / ".gitignore").read_text().split()]
    copy = shutil.copytree(ROOT, folder / "source", ignore=shutil.ignore_patterns(".git", *litter))
    # Inside a git hook these variables would point back at the checkout.
    outside = {name: value for name, value in os.environ.items() if not name.startswith("GIT_")}
    git = ["git", "-c", "user.name=check", "-c", "user.email=check@localhost", "-c", "commit.gpgsign=false"]
    for words in (["init", "-q"], ["add", "."], ["commit", "-q", "--no-verify", "-m", "Check"]):
        run(*git, *words, cwd=copy, env=outside)
    return copy


def answer(venv, folder):
    outside = {
        name: value for name, value in os.environ.items() if name not in ("PYTHONPATH", "MESP_BNC_DATA")
    }
    done = subprocess.run(
        [program("mesp-bnc", venv), *EXAMPLE], cwd=folder, env=outside, stdout=subprocess.PIPE
    )
    if done.returncode:
        sys.exit(f"mesp-bnc in {venv} ended with status {done.returncode}")
    result = json.loads(done.stdout)
    return result["status"], result["labels"]


def check(folder):
    expected = answer(ROOT / ".venv", folder)
    source, venv = repository_in(folder), folder / "venv"
    pip("wheel", "--no-deps", "--wheel-dir", folder, source)
    run(sys.executable, "-m", "venv", "--without-pip", venv)
    into_venv = ["--python", program("python", venv)]
    for name, package in (("a wheel", next(folder.glob("*.whl"))), ("a git URL", f"git+{source.as_uri()}")):
        pip(*into_venv, "install", "--no-compile", package, cwd=folder)
        found = answer(venv, folder)
        if found != expected or found[0] != "optimal":
            sys.exit(f"Installed from {name}, the package gives {found}; the checkout gives {expected}.")
        print(f"Installed from {name}, the package proves {', '.join(found[1])} best.", flush=True)
        pip(*into_venv, "uninstall", "--yes", "mesp-bnc", cwd=folder)


if __name__ == "__main__":
    set_up("dev")
    with tempfile.TemporaryDirectory() as scratch:
        check(Path(scratch))
