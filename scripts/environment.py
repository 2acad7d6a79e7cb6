"""Make .venv and install the project in it, with nothing but the standard library."""

import hashlib
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv"
OLDEST_PYTHON = (3, 11)


def program(name, venv=VENV):
    return venv / "Scripts" / f"{name}.exe" if os.name == "nt" else venv / "bin" / name


def run(*command, **options):
    """Run a command. If it fails, end this script with its status."""
    try:
        status = subprocess.call([str(word) for word in command], **options)
    except KeyboardInterrupt:
        status = 130
    if status:
        sys.exit(status)


def set_up(extra):
    """Install the project with an extra, unless .venv already holds it for this pyproject.toml."""
    if sys.version_info < OLDEST_PYTHON:
        sys.exit(f"mesp-bnc needs Python 3.11 or later, and this is {sys.version.split()[0]}")
    # The path counts too: a virtual environment does not survive a move.
    recipe = hashlib.sha256(os.fsencode(ROOT) + (ROOT / "pyproject.toml").read_bytes()).hexdigest()
    stamp = VENV / f"installed-{extra}"
    if program("python").exists() and stamp.exists() and stamp.read_text() == recipe:
        return
    print(f"Installing mesp-bnc in {VENV}. This takes a minute or two, once.", file=sys.stderr)
    if not (program("python").exists() and program("pip").exists()):
        run(sys.executable, "-m", "venv", VENV)
    pip("install", "--editable", f".[{extra}]", cwd=ROOT)
    stamp.write_text(recipe)


def pip(*arguments, **options):
    run(program("python"), "-m", "pip", "--quiet", "--disable-pip-version-check", *arguments, **options)
