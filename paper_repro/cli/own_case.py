"""The flags with which `paper-repro backends` takes a user's own case."""

import argparse
import inspect
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from .. import checks
from ..backends import BACKENDS
from ..checks import POSITIVE
from ..cos.settings import MOST_TERMS
from ..models import MODELS
from ..study.backend_contenders import contender
from ..study.backends import Grid
from ..study.cases import Case

FLAGS = {
    "model": ("NAME", f"one of {', '.join(MODELS)}"),
    "params": ("NAME=VALUE", "the model's parameters; Heston's and VG's default to the paper's"),
    "maturity": ("YEARS", "default: the paper's for Heston and VG, else 1"),
    "forward": ("F", "default: the paper's for Heston and VG, else 1"),
    "strike_range": ("K", "the lowest and the highest strike; default: 0.4 and 1.6 forwards, or the paper's"),
    "truncation": ("L", "the truncation level; default: 10, or the paper's"),
    "strikes": ("COUNT", "how many strikes, spread evenly over the strike range"),
    "terms": ("M", "numbers of terms"),
    "tolerances": ("TOL", "tolerances to ask of the transform"),
    "backends": ("NAME", f"any of {', '.join(BACKENDS)}; or MODULE:CLASS for a LibraryBackend of your own"),
    "tol": ("TOL", "the accuracy wanted in the price, over max(F, K): end with the fastest setting that reaches it"),
}
LISTS = ("params", "strike_range", "strikes", "terms", "tolerances", "backends")


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def add_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("your own case", "Separate the items of a list by spaces or commas.")
    for name, (placeholder, words) in FLAGS.items():
        group.add_argument(_flag(name), metavar=placeholder, help=words, nargs="+" if name in LISTS else None)


def _items(words: list[str]) -> list[str]:
    return ",".join(words).replace(",", " ").split()


def _number(flag: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise ValueError(f"{flag} must be a number, got {text!r}") from None


def _positive(flag: str, text: str) -> float:
    return checks.number(flag, _number(flag, text), POSITIVE)


def _fraction(flag: str, text: str) -> float:
    return checks.number(flag, _number(flag, text), checks.FRACTION)


def _count(flag: str, text: str, low: int, high: int) -> int:
    if not (value := _number(flag, text)).is_integer():
        raise ValueError(f"{flag} must be whole numbers, got {text!r}")
    return checks.whole_number(flag, int(value), low, high)


def _parameters(model: str, words: list[str], defaults: dict[str, float]) -> dict[str, float]:
    names, values = list(inspect.signature(MODELS[model]).parameters), dict(defaults)
    for item in _items(words):
        name, _, text = item.partition("=")
        if name not in names:
            raise ValueError(f"--params for {model} takes NAME=VALUE for {', '.join(names)}; got {item!r}")
        values[name] = _number(f"--params {name}", text)
    if lacking := [name for name in names if name not in values]:
        raise ValueError(f"--params for {model} lacks {', '.join(lacking)}")
    return values


def _case(given: dict[str, Any], papers: Grid) -> Case:
    spellings = (
        {name.replace("_", ""): name for name in MODELS} | {name: name for name in MODELS} | {"vg": "variance_gamma"}
    )
    text = given.get("model", "heston").lower().replace("-", "_")
    model = checks.choice("--model", spellings.get(text, text), MODELS)
    blank = Case("", model, {}, 1.0, 1.0, 0.0, (0.4, 1.6), 256, 10)
    case = next((case for case in papers.cases if case.model_name == model), blank)
    changes: dict[str, Any] = {
        name: _positive(_flag(name), given[name]) for name in ("maturity", "truncation") if name in given
    }
    if "forward" in given:
        forward = _positive("--forward", given["forward"])
        changes |= {
            "spot": forward,
            "rate": 0.0,
            "strike_range": tuple(K * forward / case.spot for K in case.strike_range),
        }
    if "strike_range" in given:
        ends = tuple(_positive("--strike-range", text) for text in _items(given["strike_range"]))
        if len(ends) != 2 or ends[0] > ends[1]:
            raise ValueError(
                f"--strike-range takes the lowest and then the highest strike, got {' '.join(given['strike_range'])}"
            )
        changes["strike_range"] = ends
    case = case.but(
        name=MODELS[model].__name__, parameters=_parameters(model, given.get("params", []), case.parameters), **changes
    )
    case.pricer().settings(case.model(), case.maturity)  # each of these refuses what it cannot handle
    case.truth(case.strikes(1))
    return case


def grid(arguments: argparse.Namespace, default: Grid) -> Grid | None:
    """The grid that the flags describe, or None if there are none. A bad flag is a ValueError."""
    if not (given := {name: value for name in FLAGS if (value := getattr(arguments, name)) is not None}):
        return None
    readers: dict[str, Callable[[str], Any]] = {
        "strikes": lambda text: _count("--strikes", text, 1, 10**7),
        "terms": lambda text: _count("--terms", text, 2, MOST_TERMS),
        "tolerances": lambda text: _fraction("--tolerances", text),
        "backends": lambda text: contender(text).name if ":" in text else checks.choice("--backends", text, BACKENDS),
    }
    changes: dict[str, Any] = {}
    for name in readers.keys() & given.keys():
        values = dict.fromkeys(map(readers[name], _items(given[name]) or [""]))
        changes[name] = tuple(values) if name == "backends" else tuple(sorted(values, reverse=name == "tolerances"))
    if "tol" in given:
        changes["wanted"] = _fraction("--tol", given["tol"])
    if given.keys() - readers.keys() - {"tol"}:
        changes["cases"] = (_case(given, default),)
    own = replace(default, **changes)
    return own if "terms" in given else own.with_enough_terms()
