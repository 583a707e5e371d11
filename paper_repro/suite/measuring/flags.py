"""How a study declares its flags, and reads what they were given. A bad value is a `ValueError`."""

import re
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from paper_repro.engine import checks


class Flag(NamedTuple):
    name: str  # as it is typed, with its dashes
    placeholder: str
    words: str
    many: bool = False

    @property
    def keyword(self) -> str:
        """Its name in Python."""
        return self.name.removeprefix("--").replace("-", "_")


class Refusal(ValueError):
    """A study cannot do what it was asked. Its argument is the command's message, and it prints as Python's."""

    def __str__(self) -> str:
        return re.sub(r"(?<!\S)--([a-z][a-z-]*)", lambda flag: flag[1].replace("-", "_"), self.args[0])


@contextmanager
def refusing_bad_input() -> Iterator[None]:
    """Where a user's flags or code are at work, a `ValueError` is about them. Anywhere else it is a bug."""
    try:
        yield
    except ValueError as error:
        raise Refusal(str(error)) from None


Given = Mapping[str, Any]  # by flag, the words that were typed after it, or the value that was passed in Python


def items(given: Given, flag: str, default: Sequence[Any] = ()) -> list[Any]:
    """The items of a list. In typed words, spaces or commas separate them."""
    value = given.get(flag, default)
    if isinstance(value, str):
        if re.search(r"\d,0\d\d\b", value):
            raise ValueError(f"{flag} got {value!r}, but a comma separates items: write each number without one")
        found = value.replace(",", " ").split()
    elif isinstance(value, Mapping):
        found = [f"{name}={entry}" for name, entry in value.items()]
    else:
        found = list(value) if isinstance(value, Iterable) else [value]
    if not found and flag in given:
        raise ValueError(f"{flag} needs a value, got {value!r}")
    return found


def number(flag: str, text: Any) -> float:
    try:
        return float(text)
    except (TypeError, ValueError):
        raise ValueError(f"{flag} must be a number, got {text!r}") from None


def positive(flag: str, text: Any) -> float:
    return checks.number(flag, number(flag, text), checks.POSITIVE)


def fraction(flag: str, text: Any) -> float:
    return checks.number(flag, number(flag, text), checks.FRACTION)


def counts(given: Given, flag: str, low: int, high: int) -> tuple[int, ...]:
    """Distinct whole numbers, in rising order."""
    found = set()
    for text in items(given, flag):
        if not (value := number(flag, text)).is_integer():
            raise ValueError(f"{flag} must be whole numbers, got {text!r}")
        found.add(checks.whole_number(flag, int(value), low, high))
    for word in given[flag].split() if isinstance(given.get(flag), str) else ():
        if re.fullmatch(r"\d{1,3}(,\d{3})+", word):  # 2,500 may be meant as one number, and 10,100 as two
            print(f"{flag} {word} is read as a list: {word.replace(',', ' and ')}.", file=sys.stderr)
    return tuple(sorted(found))
