"""The three ways across a kernel's edge: from Python to a kernel, from one to another, and back to Python.

| from | to | mark the callee | how |
| --- | --- | --- | --- |
| Python | a kernel | `@entry` | numba's dispatcher checks the types, and releases the GIL |
| a kernel | a kernel | `@deferred` | through the address in the callee's cell |
| a kernel | Python | `@interpreted` | through the object in the callee's cell, with the GIL taken |

Each function's annotations give its types. Exceptions pass up through every kernel on the way.

Machine code on disk cannot hold an address, which differs in each process. So each `deferred` or `interpreted` function
has a *cell* of two words, which machine code finds by name when it is loaded.

The route of one call, where the entry `outer` calls the deferred `inner`, which calls the interpreted `note`:

1. At import, the decorators make a `Kernel` for `outer`, and cells for `inner` and `note`. Nothing is compiled.
2. Python calls `outer.run(x)`. The first time, `Kernel.build` loads or compiles `outer`, and `outer` alone.
3. `outer` reaches `inner(x)`, for which `_call_routine` wrote the code. It reads the address in `inner`'s cell.
4. The first time, that is 0. So it takes the GIL and calls `Routine.resolve`, which builds `inner` and fills the cell.
5. It calls that address, and passes on any exception. Every later call costs only this and the test for 0.
6. `inner` reaches `note(x)`, for which `_call_owner` wrote the code. It takes the GIL, makes Python objects of the
   arguments, and calls `_Interpreted.call`, which calls `note`. It converts the result, and releases the GIL.

The functions below that take a `builder` run only while a kernel is compiled. They write its code.
"""

import ctypes
import pickle
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_constant
from numba.extending import intrinsic, lower_builtin

from .annotations import RoutineType, is_marked, numba_type, signature_of
from .jit import PLAIN, Function, Kernel, intrinsic_or

WORD = ir.IntType(64)
ADDRESS, OWNER = range(2)  # the words of a cell
_cells: list["_Cell"] = []  # never freed, since machine code that points to one outlives a reloaded module


class _Cell:
    """The address of a function's machine code, or 0, and the Python object that stands behind the function."""

    def __init__(self, name: str, owner: Any) -> None:
        self.name, self.owner = name, owner
        self.words = np.array([0, id(owner)], np.int64)
        _cells.append(self)
        binding.add_symbol(name, self.words.ctypes.data)

    def __repr__(self) -> str:
        return f"<cell {self.name}>"

    def __reduce__(self) -> tuple[Any, ...]:
        raise pickle.PicklingError(
            f"{self.name} cannot be sent to another process. Mark it @inline, "
            "or move its caller to a module that the workers can import"
        )

    def pointer(self, builder: Any) -> Any:
        return builder.module.globals.get(self.name) or ir.GlobalVariable(builder.module, WORD, self.name)


def _read_word(builder: Any, cell: Any, word: int) -> Any:
    return builder.load(builder.gep(cell, [WORD(word)]))


def _boxed(context: Any, builder: Any, python: Any, hint: Any, value: Any) -> Any:
    """A new reference to a Python object. An array becomes its address and its size."""
    if is_marked(hint, "handle"):
        owner = builder.inttoptr(value, python.pyobj)
        python.incref(owner)
        return owner
    kind = numba_type(hint)
    if isinstance(kind, types.Array):
        array = context.make_array(kind)(context, builder, value)
        kind = types.UniTuple(types.int64, 2)
        value = context.make_tuple(builder, kind, [builder.ptrtoint(array.data, WORD), array.nitems])
    return python.from_native_value(kind, value)


def _call_owner(context: Any, builder: Any, cell: Any, method: str, arguments: Any, result: Any) -> Any:
    """Take the GIL, and call a method of a cell's Python object with these pairs of an annotation and a value."""
    python = context.get_python_api(builder)
    lock = python.gil_ensure()
    owner = builder.inttoptr(_read_word(builder, cell, OWNER), python.pyobj)
    boxed = [_boxed(context, builder, python, hint, value) for hint, value in arguments]
    returned = python.call_method(owner, method, boxed)
    for value in boxed:
        python.decref(value)
    with cgutils.if_unlikely(builder, cgutils.is_null(builder, returned)):
        python.gil_release(lock)
        context.call_conv.return_exc(builder)
    value = python.to_native_value(result, returned).value
    python.decref(returned)
    python.gil_release(lock)
    return value


# From Python to a kernel.


def entry(function: Callable[..., Any]) -> Kernel:
    """Make a kernel that Python calls, as `kernel.run(...)`."""
    return Kernel(function, signature_of(function)[1])


# From a kernel to a kernel.


class Routine(Kernel):
    """A `deferred` function. In machine code, its value is a pointer to its cell."""

    options: ClassVar[dict[str, Any]] = {"no_cpython_wrapper": True}

    def __init__(self, function: Any, variant: str = "") -> None:
        self.result, arguments = signature_of(function)
        super().__init__(function, arguments, variant)
        self._numba_type_ = RoutineType(self.result, arguments)
        self.cell = _Cell(self.name, self)

    def resolve(self) -> None:
        self.cell.words[ADDRESS] = self.address()


def deferred(function: Function, variant: str = "") -> Function:
    """Mark a helper that is compiled, or loaded, by itself and only once a kernel calls it.

    Otherwise the first call would compile every rare path, for minutes. It is also a value, which kernels can pass on.
    """
    routine: Any = function if PLAIN else Routine(function, variant)
    return routine


@lower_constant(RoutineType)
def _point_to_routine(context: Any, builder: Any, kind: Any, routine: Routine) -> Any:
    return routine.cell.pointer(builder)


@lower_builtin(RoutineType, RoutineType, types.VarArg(types.Any))
def _call_routine(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    kind, convention = signature.args[0], context.call_conv
    cell, *values = args
    with cgutils.if_unlikely(builder, cgutils.is_null(builder, _read_word(builder, cell, ADDRESS))):
        _call_owner(context, builder, cell, "resolve", [], types.none)
    pointer = convention.get_function_type(kind.result, kind.arguments).as_pointer()
    callee = builder.inttoptr(_read_word(builder, cell, ADDRESS), pointer)
    status, value = convention.call_function(builder, callee, kind.result, kind.arguments, values)
    with cgutils.if_unlikely(builder, status.is_error):
        convention.return_status_propagate(builder, status)
    return value


# From a kernel to Python.


class _Interpreted:
    """Calls a function with arrays in place of the addresses and sizes that `_boxed` made of them."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        kinds = enumerate(signature_of(function)[1])
        self.arrays = [(place, np.dtype(str(kind.dtype))) for place, kind in kinds if isinstance(kind, types.Array)]

    def call(self, *given: Any) -> Any:
        arguments = list(given)
        for place, dtype in self.arrays:
            address, size = arguments[place]
            memory = (ctypes.c_char * (size * dtype.itemsize)).from_address(address)
            arguments[place] = np.frombuffer(memoryview(memory), dtype)
        return self.function(*arguments)


def interpreted(function: Function) -> Function:
    """Mark a Python function that kernels call, with the GIL taken.

    It takes numbers, handles and flat arrays, and returns numbers. It must not keep the arrays.
    """
    if PLAIN:
        return function
    hints = tuple(function.__annotations__.values())[:-1]  # without the result's
    result, arguments = signature_of(function)
    cell = _Cell(f"{function.__module__}.{function.__qualname__}", _Interpreted(function))

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        values = zip(hints, cgutils.unpack_tuple(builder, args[0]), strict=True)
        return _call_owner(context, builder, cell.pointer(builder), "call", values, result)

    @intrinsic
    def call(_: Any, *given: Any) -> Any:
        return (result(types.StarArgTuple.from_types(arguments)), emit) if len(given) == len(arguments) else None

    return call


# handle(thing) is what Python passes for a `Handle`. The thing must stay alive for the whole call.
handle: Callable[[Any], Any] = (lambda thing: thing) if PLAIN else id


@intrinsic_or(id)
def identity(_: Any, handle: Any) -> Any:
    """A number that no other living object has."""
    return types.int64(types.int64), lambda _, __, ___, args: args[0]


@interpreted
def notice_interrupts() -> None:
    """Python raises `KeyboardInterrupt` only while it runs, so a long loop calls this now and then."""


class CFunction(NamedTuple):
    """A C function of one pointer, and that pointer."""

    address: int
    argument: int


@intrinsic_or(lambda function: ctypes.CFUNCTYPE(None, ctypes.c_void_p)(function.address)(function.argument))
def call_c(_: Any, function: Any) -> Any:
    def emit(_: Any, builder: Any, __: Any, args: Any) -> None:
        address, argument = cgutils.unpack_tuple(builder, args[0])
        builder.call(builder.inttoptr(address, ir.FunctionType(ir.VoidType(), [WORD]).as_pointer()), [argument])

    return types.none(function), emit
