"""A row of sixteen single-precision numbers as one value in compiled code.

Sixteen loads are solved side by side, so one entry of a matrix meets one cache line of unknowns.
numba does not vectorise a loop that short, so the row becomes an LLVM vector here. LLVM lowers
that to whatever the processor has: AVX on x86, NEON on ARM.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.extending import models, overload, register_model

from ecguq.conductor.blocks import LANES
from ecguq.types import Floats

intrinsic: Any = extending.intrinsic  # callers leave out the first argument, a typing context

VECTOR = ir.VectorType(ir.FloatType(), LANES)


def block(rows: int) -> Floats:
    """Zeros of shape (rows, LANES), each row on a cache line of its own."""
    memory = np.zeros((rows + 1) * LANES, np.float32)
    skip = -memory.ctypes.data % (4 * LANES) // 4
    return memory[skip : skip + rows * LANES].reshape(rows, LANES)


class Row(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Row")


@register_model(Row)
class _RowModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Row) -> None:
        super().__init__(manager, kind, VECTOR)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, values[0])
    index = context.cast(builder, values[1], signature.args[1], types.intp)
    return builder.gep(builder.bitcast(array.data, VECTOR.as_pointer()), [index])


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """`array[index]` of a block."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=4)

    return Row()(array, index), emit


@intrinsic
def store(_: Any, array: Any, index: Any, row: Any) -> Any:
    """`array[index] = row` of a block."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values), align=4)

    return types.none(array, index, row), emit


@intrinsic
def spread(_: Any, number: Any) -> Any:
    """The number in every lane."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        single = context.cast(builder, values[0], signature.args[0], types.float32)
        first = builder.insert_element(VECTOR(ir.Undefined), single, ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))

    return Row()(number), emit


def _define(operation: Callable[..., Any], instruction: str) -> None:
    @intrinsic
    def apply(_: Any, a: Any, b: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return getattr(builder, instruction)(*values, flags=("contract",))

        return Row()(a, b), emit

    @overload(operation)
    def for_rows(a, b):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
        return (lambda a, b: apply(a, b)) if a == b == Row() else None


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
