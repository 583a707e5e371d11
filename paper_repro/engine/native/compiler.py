"""numba's compiler, made to do each piece of work once. It works on copies, so other users of numba see no change."""

import copy
from functools import cache, cached_property
from typing import Any

from llvmlite.binding import Linkage
from numba import types
from numba.core import typing
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.extending import models, register_model

from .lowering import KernelTarget
from .waiting import announce


class _Function(types.Function):
    """A function's type that remembers its signatures, to compile sooner. numba tries every overload at every `+`."""

    @cached_property
    def _signatures(self) -> dict[Any, Any]:
        return {}

    def get_call_type(self, context: Any, arguments: Any, keywords: Any) -> Any:
        call = (*arguments, *dict(keywords).items())
        if call not in self._signatures:
            self._signatures[call] = super().get_call_type(context, arguments, keywords)
        return self._signatures[call]


register_model(_Function)(models.OpaqueModel)
_function_type = cache(_Function)


class _Typing(typing.Context):
    def resolve_value_type(self, value: Any) -> Any:
        kind = super().resolve_value_type(value)
        return _function_type(kind.templates) if type(kind) is types.Function else kind


_typing = cache(_Typing)
# numba compiles some operations once, such as a complex quotient, with the fastmath flags of their first caller.
_shared_operations: dict[Any, Any] = {}


class _SelfContained(JITCodeLibrary):
    """Machine code that keeps its helpers to itself.

    numba tells functions of one name apart by a counter, which starts afresh in each process. So a kernel from the
    disk cache could otherwise be linked to another kernel's helper.
    """

    def _optimize_final_module(self) -> None:
        super()._optimize_final_module()
        for function in self._final_module.functions:
            if function.linkage == Linkage.linkonce_odr:
                function.linkage = Linkage.internal


class _LinkOnly(JITCodeLibrary):
    """LLVM's input, and no more. Making machine code of each helper too would add a quarter to the first compile."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0


class KernelCompiler(Compiler):
    """Optimises a function together with its helpers, and makes machine code of it."""

    def __init__(self, _: Any, target: Any, *rest: Any, **keywords: Any) -> None:
        announce()
        target = target.subtarget(typing_context=_typing(), cached_internal_func=_shared_operations)
        target.__class__ = KernelTarget
        super().__init__(_typing(), target, *rest, **keywords)
        # The target has taken these options. Left in the flags, they would pass on to each function of numba's, or of
        # a user's, that is first compiled for a kernel, and stay there for its other callers.
        self.state.flags = self.state.flags.copy()
        self.state.flags.discard("fastmath")
        self.state.flags.error_model, self.state.flags.nrt = "python", True

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self._library(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)

    def _library(self, codegen: Any, name: str) -> Any:
        library = _SelfContained(codegen, name)
        library.enable_object_caching()
        return library


class HelperCompiler(KernelCompiler):
    """Leaves a function for its kernel to optimise."""

    def _library(self, codegen: Any, name: str) -> Any:
        codegen = copy.copy(codegen)
        codegen.set_env = lambda *_: None  # with no machine code, there is nowhere to put an environment
        return _LinkOnly(codegen, name)
