"""Arithmetic on several neighbouring floats at once, for kernels.

numba vectorises a sum only under fastmath, which lets the compiler choose the rounding, and a loop only if it is long.
Lanes say outright what is done at once, and in which order. LLVM fits them to whatever registers the processor has.

Lanes take + − × ÷ with each other and with numbers. Each function's body says what it means, and runs under
NUMBA_DISABLE_JIT. Compiled, it is the few instructions below it, which check no bounds.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from hydrotune._support.arrays import Array

#: The usual number of lanes, which fills the widest registers. Any power of two works.
WIDTH = 8
#: Load this for the lanes 0, 1, 2, ...
RAMP = np.arange(32.0)

Lanes = Array
#: Makes the instructions of one call, from numba's context, builder, signature and argument values.
_Emitter = Callable[[Any, Any, Any, Any], Any]


def load(array: Array, start: int, width: int) -> Lanes:
    """`width`, a constant, values from position `start` of the flattened array."""
    return array.reshape(-1)[np.arange(start, start + width)]


def store(array: Array, start: int, lanes: Lanes) -> None:
    array.reshape(-1)[np.arange(start, start + len(lanes))] = lanes


def zeros(width: int) -> Lanes:
    return np.zeros(width)


def multiply_add(a: Lanes | float, b: Lanes | float, c: Lanes | float) -> Any:
    """a·b + c, as one instruction where the processor has it."""
    return a * b + c


def total(lanes: Lanes) -> float:
    """The sum, by adding one half to the other."""
    while len(lanes) > 1:
        lanes = lanes[: len(lanes) // 2] + lanes[len(lanes) // 2 :]
    return lanes[0]


def greater_bits(a: Lanes, b: Lanes) -> int:
    """Bit i is set if a[i] > b[i]."""
    return sum(1 << int(i) for i in np.flatnonzero(a > b))


def lowest_bit(bits: int) -> int:
    """The position of the lowest bit that is set."""
    return (int(bits) & -int(bits)).bit_length() - 1


class LanesType(types.Type):
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(f"Lanes{width}")


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: LanesType) -> None:
        super().__init__(manager, kind, ir.VectorType(ir.DoubleType(), kind.width))


def _compiles(
    function: Callable[..., object], typer: Callable[..., object], *accepted: Any
) -> Callable[[_Emitter], _Emitter]:
    """Decorates the emitter of a function's instructions. `typer` gives its result's type, or None to refuse."""
    type_callable(function)(lambda _: typer)
    return lower_builtin(function, *accepted)


def _of_width(width: Any) -> LanesType | None:
    return LanesType(width.literal_value) if isinstance(width, types.IntegerLiteral) else None


def _is_contiguous(array: Any) -> bool:
    return isinstance(array, types.Array) and array.dtype == types.float64 and array.layout == "C"


def _lanes_among(*kinds: Any) -> LanesType | None:
    return next((kind for kind in kinds if isinstance(kind, LanesType)), None)


def _shuffled(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(ir.IntType(32), len(order)), order))


def _operands(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """The arguments in the type of the result: a number is repeated in every lane."""
    result, operands = signature.return_type, []
    for kind, value in zip(signature.args, values, strict=True):
        if not isinstance(kind, LanesType):
            value = context.cast(builder, value, kind, types.float64)
            if isinstance(result, LanesType):
                first = builder.insert_element(context.get_constant_null(result), value, ir.IntType(32)(0))
                value = _shuffled(builder, first, [0] * result.width)
        operands.append(value)
    return operands


def _address(context: Any, builder: Any, signature: Any, values: Any, lanes: LanesType) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.bitcast(builder.gep(data, [values[1]]), context.get_value_type(lanes).as_pointer())


@_compiles(load, lambda array, start, width: _of_width(width) if _is_contiguous(array) else None, *[types.Any] * 3)
def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_address(context, builder, signature, values, signature.return_type), align=8)


@_compiles(store, lambda array, start, lanes: types.none if _is_contiguous(array) else None, *[types.Any] * 3)
def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    builder.store(values[2], _address(context, builder, signature, values, signature.args[2]), align=8)
    return context.get_dummy_value()


@_compiles(zeros, _of_width, types.Any)
def _zeros(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return context.get_constant_null(signature.return_type)


@_compiles(multiply_add, lambda a, b, c: _lanes_among(a, b, c) or types.float64, *[types.Any] * 3)
def _multiply_add(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    result, operands = signature.return_type, _operands(context, builder, signature, values)
    name = f"llvm.fmuladd.v{result.width}f64" if isinstance(result, LanesType) else "llvm.fmuladd.f64"
    kind = ir.FunctionType(operands[0].type, [operands[0].type] * 3)
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), operands)


@_compiles(total, lambda lanes: types.float64, LanesType)
def _total(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    vector = values[0]
    while half := vector.type.count // 2:
        low, high = list(range(half)), list(range(half, 2 * half))
        vector = builder.fadd(_shuffled(builder, vector, low), _shuffled(builder, vector, high))
    return builder.extract_element(vector, ir.IntType(32)(0))


@_compiles(greater_bits, lambda a, b: types.int64, LanesType, LanesType)
def _greater_bits(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    bits = builder.bitcast(builder.fcmp_ordered(">", *values), ir.IntType(signature.args[0].width))
    return builder.zext(bits, ir.IntType(64))


@_compiles(lowest_bit, lambda bits: types.int64, types.int64)
def _lowest_bit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.cttz(values[0], ir.IntType(1)(0))


def _compile_operator(function: Callable[..., object], instruction: str) -> None:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return getattr(builder, instruction)(*_operands(context, builder, signature, values))

    _compiles(function, lambda a, b: _lanes_among(a, b), LanesType, LanesType)(emit)
    lower_builtin(function, LanesType, types.Number)(emit)
    lower_builtin(function, types.Number, LanesType)(emit)


_compile_operator(operator.add, "fadd")
_compile_operator(operator.sub, "fsub")
_compile_operator(operator.mul, "fmul")
_compile_operator(operator.truediv, "fdiv")
