"""A vector register as a value in compiled loops: 8 singles or 4 doubles, with + - * / and ``larger``.

LLVM vectorises long loops by itself, but the remainders and overlap checks of rows of 10 to 60 numbers cost
more than the rows. A machine with other registers gets the same code, split or joined to fit.
Nothing here checks a bound, and nothing here can be called from Python.
"""

from importlib import import_module
from typing import Any

LANES, DOUBLE_LANES = 8, 4  # the singles and the doubles in a register


class _Instruction:
    """Stands for an intrinsic, so that numba is not imported until it compiles a loop."""

    def __init__(self, name: str) -> None:
        self.name = name

    @property
    def _numba_type_(self) -> Any:
        intrinsic = getattr(import_module("mesp_bnc.linalg.intrinsics"), self.name)
        context = import_module("numba.core.registry").cpu_target.typing_context
        context.refresh()
        return context.resolve_value_type(intrinsic)


width: Any = _Instruction("width")
load: Any = _Instruction("load")
store: Any = _Instruction("store")
spread: Any = _Instruction("spread")
larger: Any = _Instruction("larger")
