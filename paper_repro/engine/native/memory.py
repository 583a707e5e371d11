"""Values that Python lays out once for kernels to read, which is far quicker than passing them in every call."""

import struct
from collections.abc import Callable, Iterable
from typing import Any, Generic, get_args, get_origin

import numpy as np
from numba import types
from numpy.typing import NDArray

from .annotations import Value, is_marked, members_of, numba_type
from .instructions import array_at
from .jit import PLAIN, intrinsic_or

CODES = {float: "d", int: "q", bool: "?"}


def _array_words(address: int, size: int, itemsize: int) -> tuple[str, list[Any]]:
    """numba's flat array: two unused owners, then the size, the itemsize, the data, the shape and the stride."""
    return "7q", [0, 0, size, itemsize, address, size, itemsize]


def _laid_out(hint: Any, value: Any, kept: list[Any]) -> tuple[str, list[Any]]:
    """`struct`'s format and numbers for a value. Whatever they point to is added to `kept`."""
    kept.append(value)
    if is_marked(hint, "handle"):
        return "q", [id(value)]
    if is_marked(hint, "reference"):
        return "q", [value]
    if get_origin(hint) is Callable:
        return "q", [value.cell.words.ctypes.data]
    if get_origin(hint) is list:
        rows = value if isinstance(value, SharedList) else SharedList(get_args(hint)[0], value)
        kept.append(rows)
        return _array_words(rows.memory.ctypes.data, len(rows), rows.memory.shape[-1])
    if isinstance(value, np.ndarray):
        return _array_words(value.ctypes.data, value.size, value.itemsize)
    if hint in CODES:
        return CODES[hint], [value]
    members = [_laid_out(*pair, kept) for pair in zip(members_of(hint), value, strict=True)]
    layout = "".join(codes for codes, _ in members)
    return f"0q{layout}0q", [number for _, numbers in members for number in numbers]  # "0q" aligns a tuple's ends


def _packed(hint: Any, value: Any, kept: list[Any]) -> NDArray[np.uint8]:
    layout, numbers = _laid_out(hint, value, kept)
    return np.frombuffer(struct.pack(layout, *numbers), np.uint8)


def _with_numpy_floats(value: Any) -> Any:
    """For plain Python, whose own floats would raise on a division by zero."""
    if type(value) is list:
        return list(map(_with_numpy_floats, value))
    if isinstance(value, tuple):
        return value._make(map(_with_numpy_floats, value))  # type: ignore[attr-defined]
    return np.float64(value) if type(value) is float else value


class SharedList(list[Value]):
    """A list of NamedTuples, of fixed length, whose items Python may replace while kernels can see them."""

    def __init__(self, kind: type[Value], items: Iterable[Value]) -> None:
        super().__init__(items)
        self._kind = kind
        self._kept: list[Any] = []
        if not PLAIN:
            distinct = {id(item): item for item in self}
            packed = {key: _packed(kind, item, self._kept) for key, item in distinct.items()}
            self.memory = np.array([packed[id(item)] for item in self])

    def replace(self, place: int, item: Value) -> None:
        """The new item may hold no `list`, since only the item itself is kept alive."""
        self[place] = item
        if not PLAIN:
            self.memory[place] = _packed(self._kind, item, [])


class Shared(Generic[Value]):
    """A NamedTuple for kernels. Pass `reference`, and `load` it there. This object must outlive the call."""

    def __init__(self, value: Value) -> None:
        self.value = value
        self._list = SharedList(type(value), [value])
        self.reference: Any = _with_numpy_floats(value) if PLAIN else self._list.memory.ctypes.data

    def __reduce__(self) -> tuple[Any, ...]:
        raise TypeError("a Shared value holds addresses, so it cannot be pickled or copied: make it a Portable")


@intrinsic_or(lambda reference, kind: reference)
def load(_: Any, reference: Any, kind: Any) -> Any:
    """The value behind a `Shared.reference`. Nothing checks that it is of this class."""
    result = numba_type(kind.instance_class)

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        pointer = builder.inttoptr(args[0], context.get_data_type(result).as_pointer())
        return context.unpack_value(builder, result, pointer)

    return result(types.int64, kind), emit


def _plain_reinterpret(array: Any, dtype: Any) -> NDArray[Any]:
    return np.frombuffer(array, dtype, memoryview(array).nbytes // np.dtype(dtype).itemsize)


@intrinsic_or(_plain_reinterpret)
def reinterpret(_: Any, array: Any, dtype: Any) -> Any:
    """The memory of a flat array, or of `bytes`, read as numbers of another type."""
    result = types.Array(dtype.dtype, 1, "C")

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        source, item = context.make_array(array)(context, builder, args[0]), context.get_data_type(result.dtype)
        length = builder.mul(source.nitems, source.itemsize)
        size = builder.udiv(length, length.type(context.get_abi_sizeof(item)))
        return array_at(context, builder, result, builder.bitcast(source.data, item.as_pointer()), size)

    return result(array, dtype), emit


@intrinsic_or(lambda array, rows: array.reshape(rows, -1))
def as_table(_: Any, array: Any, rows: Any) -> Any:
    """A flat array as this many rows."""
    result = array.copy(ndim=2)

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        source = context.make_array(array)(context, builder, args[0])
        table = context.make_array(result)(context, builder)
        width = builder.sdiv(source.nitems, args[1])
        item = source.itemsize
        shape, strides = [args[1], width], [builder.mul(width, item), item]
        context.populate_array(table, data=source.data, shape=shape, strides=strides, itemsize=item, meminfo=None)
        return table._getvalue()

    return result(array, types.int64), emit
