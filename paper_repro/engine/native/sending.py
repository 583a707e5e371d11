"""Send a `Shared` value to another process, where none of its addresses would mean anything.

joblib and dask pickle by value whatever a notebook or a script defines, such as a model's class and its formulas.
"""

import pickle
import uuid
from collections.abc import Callable
from typing import Any

from . import fingerprint, jit
from .annotations import Value
from .memory import Shared

_by_token: dict[str, "Portable[Any]"] = {}


class Portable(Shared[Value]):
    """The value of `make(*arguments)`. It is pickled as that call, which another process repeats only once."""

    def __init__(self, make: Callable[..., Value], *arguments: Any, token: str | None = None) -> None:
        super().__init__(make(*arguments))
        self._make, self._arguments, self._token = make, arguments, token or uuid.uuid4().hex
        _by_token[self._token] = self

    def __reduce__(self) -> tuple[Any, ...]:
        for function in filter(fingerprint.has_changed, fingerprint.functions_reached(self._arguments)):
            raise pickle.PicklingError(
                f"{function.__name__} cannot be sent to another process: something that it uses has changed since "
                "its first use, so the two could give different results. Define it and the model again"
            )
        return _received, (self._token, self._make, self._arguments)


def _received(token: str, make: Callable[..., Value], arguments: tuple[Any, ...]) -> Portable[Value]:
    with jit.FILTERS_LOCK:  # a worker may have several threads
        if token not in _by_token:
            for function in fingerprint.functions_reached(arguments):
                jit.register_if_helper(function)
            Portable(make, *arguments, token=token)
    return _by_token[token]
