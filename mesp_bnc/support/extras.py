"""Optional dependencies."""

from importlib import import_module
from types import ModuleType

from mesp_bnc.support.errors import InputError


def require(module: str, extra: str) -> ModuleType:
    """Import a module that comes with an extra, or say how to install it."""
    try:
        return import_module(module)
    except ImportError:
        package = module.partition(".")[0]
        raise InputError(
            f'this needs {package}: run pip install ".[{extra}]" in the source folder of mesp-bnc'
        ) from None
