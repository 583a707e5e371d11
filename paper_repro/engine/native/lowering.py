"""The few operations for which a kernel needs other machine code than numba makes."""

from functools import partial
from typing import Any

from numba import types
from numba.core.cpu import CPUContext, FastMathOptions
from numba.core.errors import UnsupportedError

# "reassoc" would break argument reduction, and "nnan" would delete the checks for NaN.
FASTMATH = {"contract", "nsz"}


def _complex_product(z: complex, w: complex) -> complex:
    """Four products and no branch. From Python 3.14 numba's own recovers infinities, and Heston is 7 times slower."""
    a, b, c, d = z.real, z.imag, w.real, w.imag
    ac, bd, ad, bc = a * c, b * d, a * d, b * c
    return complex(ac - bd, ad + bc)


def _is_printable(kind: Any) -> bool:
    if isinstance(kind, types.BaseTuple):
        return all(map(_is_printable, kind))
    return isinstance(kind, types.Number | types.Boolean | types.NoneType)


def _print_item(context: Any, kind: Any, builder: Any, values: Any) -> Any:
    """numba's own looks for the function's environment, which a helper lacks, and then returns with the GIL held."""
    if not _is_printable(kind):
        raise UnsupportedError(
            f"a kernel can print only numbers, tuples of them and fixed text, got {kind}. "
            "Set NUMBA_DISABLE_JIT=1 to run it as plain Python, which can print anything"
        )
    python = context.get_python_api(builder)
    boxed = python.from_native_value(types.unliteral(kind), values[0])
    python.print_object(boxed)
    python.decref(boxed)
    return context.get_dummy_value()


class KernelTarget(CPUContext):
    def compile_internal(self, builder: Any, function: Any, *rest: Any, **named: Any) -> Any:
        """Every complex product passes through here, whether it is spelt `*`, `*=` or `** 2`."""
        if function.__name__ == "complex_mul":
            # It is compiled once, so it must not take on the fastmath flags of whichever function needs it first.
            return self.subtarget(fastmath=FastMathOptions(FASTMATH)).compile_internal(builder, _complex_product, *rest)
        return super().compile_internal(builder, function, *rest, **named)

    def get_function(self, function: Any, signature: Any, *rest: Any, **named: Any) -> Any:
        if function == "print_item" and not isinstance(signature.args[0], types.Literal):
            return partial(_print_item, self, signature.args[0])
        return super().get_function(function, signature, *rest, **named)
