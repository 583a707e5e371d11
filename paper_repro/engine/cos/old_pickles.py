"""The two classes that pickled pricers of versions 0.1 and 0.2 name. `CosPricer` reads only their `formula`."""

from typing import Any


class Options(tuple[Any, ...]):
    def __new__(cls, *fields: Any) -> "Options":
        return super().__new__(cls, fields)


class Engine:
    def __init__(self, options: Options) -> None:
        """As version 0.2 pickled it."""
        _, _, _, self.formula, _, _ = options

    def __setstate__(self, state: list[Any]) -> None:
        """As version 0.1 did. Its default was the alternative formula, which is now the lack of one."""
        _, _, _, classic, _, _ = state
        self.formula = "classic" if classic else None
