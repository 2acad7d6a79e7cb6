"""SciPy's BLAS and LAPACK routines, without the rest of ``scipy.linalg``, which is slow to import."""

import sys
from importlib import import_module
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from pathlib import Path
from typing import Any

import scipy


def _routines(family: str) -> Any:
    """The extension module behind ``scipy.linalg.blas`` or ``lapack``; failing that, the public module."""
    name = f"scipy.linalg._f{family}"
    if name in sys.modules:
        return sys.modules[name]
    try:
        spec = PathFinder.find_spec(name, [str(Path(scipy.__file__).parent / "linalg")])
        if spec is not None and spec.loader is not None:
            module = module_from_spec(spec)
            spec.loader.exec_module(module)
            sys.modules.pop(name, None)  # so that SciPy can import it in the usual way later
            return module
    except ImportError:
        pass
    return import_module(f"scipy.linalg.{family}")


blas, lapack = _routines("blas"), _routines("lapack")
