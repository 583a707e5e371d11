"""Eight doubles that stay in registers. LLVM splits them over whatever vector unit the CPU has.

The loop vectoriser cannot carry a vector from one iteration to the next, which Horner's rule needs.
In plain Python the lanes are a NumPy array, and every load and store is checked.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import models, register_model

from .instructions import IN_ONE_REGISTER, LANES, call_llvm, checked_slice
from .jit import Reals, inline, intrinsic_or

Lanes = Any  # for annotations
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


_lanes = _LanesType()


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.gep(data, [args[1]])


def _load(builder: Any, address: Any) -> Any:
    return builder.load(builder.bitcast(address, _VECTOR.as_pointer()), align=8)


def _spread(builder: Any, value: Any) -> Any:
    if value.type == _VECTOR:
        return value
    first = builder.insert_element(_VECTOR(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


@intrinsic_or(lambda x: np.full(LANES, x, np.float64))
def spread(_: Any, x: Any) -> Any:
    """x in every lane."""
    return _lanes(types.float64), lambda _, builder, __, args: _spread(builder, args[0])


@intrinsic_or(lambda array, start: checked_slice(array, start, LANES).copy())
def load(_: Any, array: Any, start: Any) -> Any:
    """array[start : start + LANES], which must exist."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _load(builder, _address(context, builder, signature, args))

    return _lanes(array, types.intp), emit


@intrinsic_or(lambda array, start, value: np.copyto(checked_slice(array, start, LANES), value))
def store(_: Any, array: Any, start: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        pointer = builder.bitcast(_address(context, builder, signature, args), _VECTOR.as_pointer())
        builder.store(args[2], pointer, align=8)

    return types.none(array, types.intp, _lanes), emit


@intrinsic_or(lambda a, b, c: np.add(a * b, c, out=np.empty(LANES)))
def muladd(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a b + c in each lane; any of the three may be a plain float."""

    def emit(_: Any, builder: Any, __: Any, args: Any) -> Any:
        return call_llvm(builder, "fmuladd", *(_spread(builder, value) for value in args))

    return _lanes(*(kind if kind == _lanes else types.float64 for kind in (a, b, c))), emit


def _choice(order: str, comes_first: np.ufunc) -> Any:
    """An intrinsic that takes, lane by lane, the one of two values that comes first in this order."""

    def emit(_: Any, builder: Any, __: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered(order, *args), *args)

    return intrinsic_or(lambda a, b: np.where(comes_first(a, b), a, b))(lambda _, a, b: (_lanes(_lanes, _lanes), emit))


def _fold(name: str, operation: np.ufunc, *start: Any) -> Any:
    """An intrinsic that makes one number of the lanes."""

    def emit(_: Any, builder: Any, __: Any, args: Any) -> Any:
        signature = ir.FunctionType(ir.DoubleType(), [value.type for value in (*start, *args)])
        function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.vector.reduce.{name}.v{LANES}f64")
        return builder.call(function, (*start, *args), fastmath=("nnan", "nsz", "reassoc"))

    return intrinsic_or(operation.reduce)(lambda _, x: (types.float64(_lanes), emit))


lesser, greater = _choice("<", np.less), _choice(">", np.greater)
least, greatest = _fold("fmin", np.fmin), _fold("fmax", np.fmax)
total = _fold("fadd", np.add, ir.DoubleType()(0))


@intrinsic_or(lambda x: ((x >= 0) & (x < LANES)).all())
def are_indices(_: Any, x: Any) -> Any:
    """Whether every lane lies in [0, LANES)."""

    def emit(_: Any, builder: Any, __: Any, args: Any) -> Any:
        above = builder.fcmp_ordered(">=", args[0], _VECTOR([0] * LANES))
        below = builder.fcmp_ordered("<", args[0], _VECTOR([LANES] * LANES))
        mask = ir.IntType(LANES)
        return builder.icmp_signed("==", builder.bitcast(builder.and_(above, below), mask), mask(-1))

    return types.boolean(_lanes), emit


def _plain_horner_by_column(table: Reals, start: int, row: int, count: int, columns: Lanes, x: Lanes) -> Lanes:
    positions, total = columns.astype(np.int64), np.zeros(LANES)
    for n in reversed(range(count)):
        total = total * x + checked_slice(table, start + n * row, LANES)[positions]
    return total


@intrinsic_or(_plain_horner_by_column, prefer_literal=True)
def horner_by_column(_: Any, table: Any, start: Any, row: Any, count: Any, columns: Any, x: Any) -> Any:
    """Σ_{n<count} table[start + n × row + column] x^n, with a column in [0, LANES) for each lane.

    Unrolled here, because LLVM turns the choice of columns into a shuffle only in straight-line code.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        positions, total = builder.fptosi(args[4], ir.VectorType(ir.IntType(64), LANES)), None
        for n in reversed(range(count.literal_value)):
            place = builder.add(args[1], args[1].type(n * row.literal_value))
            first = _address(context, builder, signature, (args[0], place))
            values, chosen = _load(builder, first), _VECTOR(ir.Undefined)
            for lane in map(ir.IntType(32), range(LANES)):
                column = builder.extract_element(positions, lane)
                if IN_ONE_REGISTER:  # elsewhere, single loads are quicker
                    value = builder.extract_element(values, column)
                else:
                    value = builder.load(builder.gep(first, [column]))
                chosen = builder.insert_element(chosen, value, lane)
            total = chosen if total is None else call_llvm(builder, "fmuladd", total, args[5], chosen)
        return total

    return _lanes(table, types.intp, row, count, _lanes, _lanes), emit


@inline
def extremes(x: Reals) -> tuple[float, float]:
    """The least and the greatest of an array whose size is a multiple of `LANES`."""
    lowest = highest = load(x, 0)
    for start in range(LANES, x.size, LANES):
        lowest, highest = lesser(load(x, start), lowest), greater(load(x, start), highest)
    return least(lowest), greatest(highest)
