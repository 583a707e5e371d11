"""Scratch memory for kernels, which cannot use the heap.

`array, scratch = take(scratch, size, dtype)` gives an uninitialised array and the memory that is left. Nothing is given
back: what a function took is free again for whoever holds the earlier `scratch`.
"""

import weakref
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numpy.typing import NDArray

from .annotations import Handle, Integers, Reference, Table, numba_type
from .calls import interpreted
from .instructions import array_at, unset
from .jit import PLAIN, inline, intrinsic_or
from .memory import Shared, as_table, load

ALIGNMENT = 64  # bytes
FIRST_SIZE, MOST_KEPT = 2**21, 2**26  # bytes: enough for a block of a long strip, and for 2^20 terms
START, SIZE = range(2)


def _aligned(size: int) -> tuple[NDArray[np.uint8], int]:
    block = np.empty(size + ALIGNMENT, np.uint8)
    return block, block.ctypes.data + -block.ctypes.data % ALIGNMENT


class _Memory(NamedTuple):
    arena: Handle["Arena"]
    block: Integers  # its START and its SIZE


class Scratch(NamedTuple):
    memory: Reference
    used: int  # bytes


class Arena:
    """One block, for one call at a time. What does not fit is lent apart, and the block grows after that call."""

    def __init__(self) -> None:
        self.lent: dict[int, NDArray[np.uint8]] = {}  # by where they would have begun
        self._needed = FIRST_SIZE
        # A cycle would keep the block after its thread has ended, until the garbage collector came.
        self._memory = Shared(_Memory(weakref.proxy(self), np.zeros(2, np.int64)))
        self.scratch = Scratch(self._memory.reference, 0)
        self.settle()

    def lend(self, used: int, size: int) -> int:
        self.lent = {start: block for start, block in self.lent.items() if start < used}  # later ones are free by now
        self.lent[used], address = _aligned(size)
        self._needed = max(self._needed, min(used + size, MOST_KEPT))
        return address

    def settle(self) -> None:
        """Call this between calls, if anything was lent."""
        self.lent.clear()
        block = self._memory.value.block
        if self._needed > block[SIZE]:
            self._block, block[START] = _aligned(self._needed)
            block[SIZE] = self._needed


@interpreted
def _lend(arena: Handle[Arena], used: int, size: int) -> int:
    return arena.lend(used, size)


def _element(kind: Any) -> Any:
    return numba_type(kind.instance_class) if isinstance(kind, types.NamedTupleClass) else kind.dtype


@intrinsic_or(lambda kind: 0)
def _itemsize(_: Any, kind: Any) -> Any:
    def emit(context: Any, *_: Any) -> Any:
        return context.get_constant(types.int64, context.get_abi_sizeof(context.get_data_type(_element(kind))))

    return types.int64(kind), emit


@intrinsic_or(lambda address, size, kind: np.empty(size, object) if issubclass(kind, tuple) else unset(size, kind))
def _view(_: Any, address: Any, size: Any, kind: Any) -> Any:
    array = types.Array(_element(kind), 1, "C")

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        data = builder.inttoptr(args[0], context.get_data_type(array.dtype).as_pointer())
        return array_at(context, builder, array, data, args[1])

    return array(types.int64, types.int64, kind), emit


@inline
def _reserve(scratch: Scratch, size: int) -> tuple[int, Scratch]:
    memory, end = load(scratch.memory, _Memory), scratch.used + ((size + ALIGNMENT) & -ALIGNMENT)
    fits = PLAIN or end <= memory.block[SIZE]
    address = memory.block[START] + scratch.used if fits else _lend(memory.arena, scratch.used, end - scratch.used)
    return address, Scratch(scratch.memory, end)


@inline
def take(scratch: Scratch, size: int, kind: Any) -> tuple[Any, Scratch]:
    """An array of a NumPy type, or a list of a NamedTuple."""
    address, rest = _reserve(scratch, size * _itemsize(kind))
    return _view(address, size, kind), rest


@inline
def take_table(scratch: Scratch, rows: int, width: int) -> tuple[Table, Scratch]:
    array, rest = take(scratch, rows * width, np.float64)
    return as_table(array, rows), rest
