"""A row of eight numbers as one value in compiled code.

Eight loads are solved side by side, so one entry of a matrix meets one vector of unknowns.
numba does not vectorise a loop that short, so the row becomes an LLVM vector here. LLVM lowers
that to whatever the processor has: AVX on x86, NEON on ARM.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, overload, register_model
from numpy.typing import DTypeLike
from scipy.sparse import csc_array, issparse, sparray

from ecguq.compiled import kernel
from ecguq.conductor.blocks import LANES
from ecguq.types import Floats, Ints

intrinsic: Any = extending.intrinsic  # callers leave out the first argument, a typing context


def block(rows: int, blocks: int = 1, dtype: DTypeLike = np.float32) -> Floats:
    """Return zeros of shape (rows, blocks · LANES), aligned to a cache line."""
    size = rows * blocks * LANES
    memory = np.zeros(size + 64, dtype)
    skip = -memory.ctypes.data % 64 // memory.itemsize
    return memory[skip : skip + size].reshape(rows, blocks * LANES)


def in_lanes(values: Floats, dtype: DTypeLike) -> Floats:
    """Return a copy of the values, padded with columns of zeros to whole blocks."""
    padded = block(len(values), -(-values.shape[1] // LANES), dtype)
    padded[:, : values.shape[1]] = values
    return padded


def block_of(loads: Floats | sparray, columns: slice, place: Ints) -> Floats:
    """Return some columns of the loads as a block in double precision, with row i at `place[i]`."""
    made = block(len(place), dtype=float)
    if issparse(loads):
        some = csc_array(loads)[:, columns].tocoo()
        made[place[some.row], some.col] = some.data
    else:
        made[place, : columns.stop - columns.start] = loads[:, columns]
    return made


class Row(types.Type):
    """The numba type of `LANES` floats in one LLVM vector."""

    def __init__(self, dtype: types.Type = types.float32) -> None:
        self.dtype = dtype
        self.vector = ir.VectorType(
            ir.FloatType() if dtype == types.float32 else ir.DoubleType(), LANES
        )
        super().__init__(name=f"Row({dtype})")


@register_model(Row)
class _RowModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Row) -> None:
        super().__init__(manager, kind, kind.vector)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, values[0])
    index = context.cast(builder, values[1], signature.args[1], types.intp)
    pointer = Row(signature.args[0].dtype).vector.as_pointer()
    return builder.gep(builder.bitcast(array.data, pointer), [index])


def _as_row(context: Any, builder: Any, value: Any, kind: types.Type, row: Row) -> Any:
    if kind == row:
        return value
    number = context.cast(builder, value, kind, row.dtype)
    first = builder.insert_element(row.vector(ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """Return the array's row at `index`, counting eight values to a row."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=4)

    return Row(array.dtype)(array, index), emit


@intrinsic
def store(_: Any, array: Any, index: Any, row: Any) -> Any:
    """Write a row to the array at `index`, counted as in `load`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values), align=4)

    return types.none(array, index, row), emit


@kernel(inline="always")
def add(array: Floats, index: int, row: Any) -> None:
    store(array, index, load(array, index) + row)


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Ask the processor to cache a row that will be needed soon."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        bytes_, number = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [bytes_, number, number, number])
        address = builder.bitcast(_address(context, builder, signature, values), bytes_)
        hint = builder.module.declare_intrinsic("llvm.prefetch", [bytes_], kind)
        builder.call(hint, [address, number(0), number(3), number(1)])  # to read, keep, as data

    return types.none(array, index), emit


def _define(operation: Callable[..., Any], instruction: str) -> None:
    """Overload an arithmetic operation for two rows, or for a number and a row."""

    @intrinsic
    def apply(_: Any, a: Any, b: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            first = _as_row(context, builder, values[0], a, b)
            return getattr(builder, instruction)(first, values[1], flags=("contract",))

        return b(a, b), emit

    @overload(operation)
    def for_rows(a, b):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
        fits = isinstance(b, Row) and (a == b or isinstance(a, types.Number))
        return (lambda a, b: apply(a, b)) if fits else None


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")


@intrinsic
def root(_: Any, row: Any) -> Any:
    """Return the square root of each number."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        name = f"llvm.sqrt.v{LANES}f{row.dtype.bitwidth}"
        kind = ir.FunctionType(row.vector, [row.vector])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)

    return row(row), emit


@intrinsic
def if_less(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """Return `then` in the lanes where a < b, and `otherwise` in the rest. Numbers fill a row."""
    kinds = a, b, then, otherwise
    row = next(kind for kind in kinds if isinstance(kind, Row))

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        rows = [_as_row(context, builder, value, kind, row) for value, kind in zip(values, kinds)]
        return builder.select(builder.fcmp_ordered("<", *rows[:2]), *rows[2:])

    return row(*kinds), emit


@kernel(inline="always")
def least(a: Any, b: Any) -> Any:
    return if_less(a, b, a, b)
