"""The `__init__` of a compiled model, written out for its parameters as `dataclasses` would write it.

A calibration makes a model for every call. A frozen dataclass's own `__init__`, with a loop of checks after it, would
add an eighth to a small call.
"""

import math
import struct
from collections.abc import Callable
from typing import Any

from .. import checks

TEMPLATE = """
def __init__(self, {names}):
    if not ({types} is float and _isfinite({total})):
        ({names},) = map(_number, _names, ({names},))
    _state = self.__dict__
    {assignments}
    self._check()
    _state["packed"] = _pack("{count}d", {names})
"""


def constructor(model: type, names: tuple[str, ...]) -> Callable[..., None]:
    source = TEMPLATE.format(
        names=", ".join(names),
        count=len(names),
        types=" is ".join(f"type({name})" for name in names),
        total=" + ".join(names),
        assignments="; ".join(f"_state[{name!r}] = {name}" for name in names),
    )
    # joblib and dask pickle this scope with a class from a notebook, so it cannot hold a `struct.Struct`.
    scope: dict[str, Any] = {
        "_isfinite": math.isfinite,
        "_number": checks.number,
        "_names": names,
        "_pack": struct.pack,
    }
    exec(source, scope)
    function = scope["__init__"]
    function.__qualname__ = f"{model.__qualname__}.__init__"
    function.__annotations__ = dict.fromkeys(names, float) | {"return": None}
    function.__defaults__ = tuple(vars(model)[name] for name in names if name in vars(model))
    return function
