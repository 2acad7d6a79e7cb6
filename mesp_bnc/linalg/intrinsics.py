"""The type and the instructions behind lanes.py, for numba."""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

REGISTER_BITS = 256


class Lanes(types.Type):  # type: ignore[misc]
    def __init__(self, number: Any) -> None:
        self.number, self.count = number, REGISTER_BITS // number.bitwidth
        super().__init__(f"Lanes({number})")


class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        number = manager.lookup(lanes.number).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(number, lanes.count))


register_model(Lanes)(_Model)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = signature.args[0]
    first = builder.gep(context.make_array(array)(context, builder, arguments[0]).data, [arguments[1]])
    return builder.bitcast(first, context.get_value_type(Lanes(array.dtype)).as_pointer())


def _width(_: Any, array: Any) -> Any:
    """How many of this array's numbers fill a register."""
    return types.intp(array), lambda context, *_: context.get_constant(types.intp, Lanes(array.dtype).count)


def _load(_: Any, array: Any, start: Any) -> Any:
    """From a contiguous array, by its flat index."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments)
        return builder.load(address, align=4, typ=context.get_value_type(signature.return_type))

    return Lanes(array.dtype)(array, types.intp), emit


def _store(_: Any, array: Any, start: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=4)

    return types.void(array, types.intp, Lanes(array.dtype)), emit


def _spread(_: Any, number: Any) -> Any:
    """The number in every lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        empty = ir.Constant(context.get_value_type(signature.return_type), ir.Undefined)
        first = builder.insert_element(empty, arguments[0], cgutils.int32_t(0))
        zeros = ir.Constant(ir.VectorType(cgutils.int32_t, signature.return_type.count), None)
        return builder.shuffle_vector(first, empty, zeros)

    return Lanes(number)(number), emit


def _larger(_: Any, left: Any, right: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, pair: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *pair), *pair)

    return left(left, left), emit


def _define(symbol: Any, instruction: str) -> None:
    def typed(_: Any, left: Any, right: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, pair: Any) -> Any:
            return getattr(builder, instruction)(*pair, flags=["contract"])

        return left(left, left), emit

    applied = intrinsic(typed)

    def choose(left, right):  # type: ignore[no-untyped-def]  # numba wants it typed as the lambda is
        return (
            (lambda left, right: applied(left, right)) if isinstance(left, Lanes) and left == right else None
        )

    overload(symbol)(choose)


width: Any = intrinsic(_width)
load: Any = intrinsic(_load)
store: Any = intrinsic(_store)
spread: Any = intrinsic(_spread)
larger: Any = intrinsic(_larger)

_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
