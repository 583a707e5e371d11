"""Single LLVM instructions that numba has no spelling for. None is tied to a kind of CPU.

Each has a twin for plain Python, which checks what the instruction takes on trust.
"""

import math
from fractions import Fraction
from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.core.codegen import get_host_cpu_features
from numba.np.unsafe.ndarray import to_fixed_tuple
from numpy.polynomial.polynomial import polyval
from numpy.typing import DTypeLike, NDArray

from .jit import PLAIN, intrinsic_or

LANES = 8  # doubles in a vector
IN_ONE_REGISTER = "+avx512f" in (get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES)
STREAMS = 4 if IN_ONE_REGISTER else 2  # vectors that a loop works on at once; more would not fit in the registers
INTERLEAVED = 32  # a number of elements that leaves no remainder, whatever the streams
# Where LLVM is asked to vectorise a loop and cannot, it complains on stderr.
VECTORISES = config.OPT > 1 and config.LOOP_VECTORIZE and not config.BOUNDSCHECK and not config.DEBUG_JIT
JUNK = 0xF7  # the bytes of an unset integer, which make it too large for any index


def call_llvm(builder: Any, name: str, *operands: Any) -> Any:
    """Call the LLVM built-in `name`, whose operands and result are all of one type."""
    kind = operands[0].type
    suffix = f"v{kind.count}f64" if isinstance(kind, ir.VectorType) else "f64"
    signature = ir.FunctionType(kind, [kind] * len(operands))
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.{suffix}"), operands)


def _plain_fma(a: float, b: float, c: float) -> float:
    rounded_twice = np.float64(a) * b + c
    if not math.isfinite(rounded_twice):
        return rounded_twice
    return np.float64(Fraction(a) * Fraction(b) + Fraction(c))


@intrinsic_or(_plain_fma)
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a b + c, rounded once."""
    return types.float64(*[types.float64] * 3), lambda _, builder, __, args: call_llvm(builder, "fma", *args)


@intrinsic_or(polyval)
def horner(_: Any, x: Any, coefficients: Any) -> Any:
    """A polynomial in x, unrolled; the tuple starts with the constant."""

    def emit(_: Any, builder: Any, __: Any, args: Any) -> Any:
        *rest, total = cgutils.unpack_tuple(builder, args[1])
        for coefficient in reversed(rest):
            total = call_llvm(builder, "fmuladd", total, args[0], coefficient)
        return total

    return types.float64(types.float64, coefficients), emit


@intrinsic_or(lambda x: np.float64(x).view(np.int64))
def bits_of(_: Any, x: Any) -> Any:
    return types.int64(types.float64), lambda _, builder, __, args: builder.bitcast(args[0], ir.IntType(64))


@intrinsic_or(lambda bits: np.int64(bits).view(np.float64))
def from_bits(_: Any, bits: Any) -> Any:
    return types.float64(types.int64), lambda _, builder, __, args: builder.bitcast(args[0], ir.DoubleType())


@intrinsic_or(lambda condition, yes, no: yes if condition else no)
def select(_: Any, condition: Any, yes: Any, no: Any) -> Any:
    """`yes if condition else no`, without the branch that could keep a loop from vectorising."""
    return yes(types.boolean, yes, yes), lambda _, builder, __, args: builder.select(*args)


def array_at(context: Any, builder: Any, kind: Any, data: Any, size: Any) -> Any:
    result, stride = context.make_array(kind)(context, builder), size.type(context.get_abi_sizeof(data.type.pointee))
    context.populate_array(result, data=data, shape=[size], strides=[stride], itemsize=stride, meminfo=None)
    return result._getvalue()


def unset(size: int, dtype: DTypeLike) -> NDArray[Any]:
    """Plain Python's uninitialised memory. Reading it before writing it spoils the result for all to see."""
    if np.issubdtype(dtype, np.inexact):
        return np.full(size, np.nan, dtype) * np.ones(1, dtype)  # the product spoils the imaginary part too
    return np.full(size * np.dtype(dtype).itemsize, JUNK, np.uint8).view(dtype)


def checked_slice(array: NDArray[Any], start: int, size: int) -> NDArray[Any]:
    """array[start : start + size], all of which must exist."""
    start, stop = int(start), int(start) + int(size)
    if not 0 <= start <= stop <= array.size:
        raise IndexError(f"elements {start}:{stop} are out of bounds for an array of size {array.size}")
    return array[start:stop]


@intrinsic_or(unset, prefer_literal=True)
def stack(_: Any, size: Any, dtype: Any) -> Any:
    """A small, uninitialised array of constant size on the stack. Kernels cannot use the heap."""
    array = types.Array(dtype.dtype, 1, "C")

    def emit(context: Any, builder: Any, _: Any, __: Any) -> Any:
        data = cgutils.alloca_once(builder, context.get_data_type(array.dtype), size=size.literal_value)
        data.align = 64
        return array_at(context, builder, array, data, cgutils.intp_t(size.literal_value))

    return array(size, dtype), emit


@intrinsic_or(lambda table, index, width: checked_slice(table, index * width, width))
def row(_: Any, table: Any, index: Any, width: Any) -> Any:
    """table[index × width :][:width], without a slice's checks."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        data = context.make_array(table)(context, builder, args[0]).data
        return array_at(context, builder, table, builder.gep(data, [builder.mul(args[1], args[2])]), args[2])

    return table(table, types.int64, types.int64), emit


# as_tuple(array, count) holds the first elements of an array, for a constant count.
as_tuple = (lambda array, count: tuple(checked_slice(array, 0, count))) if PLAIN else to_fixed_tuple


@intrinsic_or(lambda streams: None, prefer_literal=True)
def interleave(_: Any, streams: Any) -> Any:
    """Called after a function's loops, asks LLVM to run each as this many independent streams of eight lanes.

    A long formula is one chain of dependent operations, and leaves the vector unit idle unless chains overlap. But
    what is left over runs ten times slower, so short loops take one stream.
    """

    def emit(_: Any, builder: Any, __: Any, ___: Any) -> None:
        module, blocks = builder.module, builder.function.blocks
        wishes = {"llvm.loop.vectorize.width": LANES, "llvm.loop.interleave.count": streams.literal_value}
        hints = [module.add_metadata([name, ir.IntType(32)(value)]) for name, value in wishes.items()]
        loop = ir.MDValue(module, hints, name=str(len(module.metadata)))
        loop.operands = (loop, *hints)  # LLVM wants a loop's description to refer to itself
        for index, block in enumerate(blocks):
            if isinstance(jump := block.terminator, ir.Branch) and jump.operands[0] in blocks[:index]:
                jump.set_metadata("llvm.loop", loop)

    return types.none(streams), emit if VECTORISES else lambda *_: None
