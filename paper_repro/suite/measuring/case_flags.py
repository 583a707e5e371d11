"""The flags with which `paper-repro run` and `paper-repro backends` take a user's own case."""

import inspect
from collections.abc import Sequence

from paper_repro.engine import checks
from paper_repro.engine.models import MODELS, Model
from paper_repro.engine.models.base import CompiledModel

from . import flags, users_code
from .cases import HESTON_256, VG_2, Case
from .flags import Flag, Given

OF_THE_CASE = (
    Flag("--model", "NAME", f"one of {', '.join(MODELS)}; or MODULE:OBJECT for a model object in a file of your own"),
    Flag("--params", "NAME=VALUE", "the model's parameters; Heston's and VG's default to the paper's", many=True),
    Flag("--maturity", "YEARS", "default: the paper's for Heston and VG, else 1"),
    Flag("--forward", "F", "default: the paper's for Heston and VG, else 1"),
    Flag("--strike-range", "K", "the lowest and highest strike; default: 0.4 and 1.6 forwards, or the paper's", True),
    Flag("--truncation", "L", "the truncation level; default: 10, or the paper's"),
)
FLAGS = (
    *OF_THE_CASE,
    Flag("--strikes", "COUNT", "how many strikes, spread evenly over the strike range", many=True),
    Flag("--terms", "M", "numbers of terms", many=True),
)
DEFAULTS = {"heston": HESTON_256, "variance_gamma": VG_2}
SPELLINGS = {name.replace("_", ""): name for name in MODELS} | {"vg": "variance_gamma"}


def _blank(name: str, model_name: str) -> Case:
    return Case(name, model_name, {}, 1.0, spot=1.0, rate=0.0, strike_range=(0.4, 1.6), terms=256, truncation=10)


def _parameters(model: str, given: Given, defaults: dict[str, float]) -> dict[str, float]:
    names = list(inspect.signature(MODELS[model]).parameters)
    values: dict[str, float] = {}
    for item in flags.items(given, "--params"):
        name, _, text = str(item).partition("=")
        if name not in names:
            raise ValueError(f"--params for {model} takes NAME=VALUE for {', '.join(names)}; got {item!r}")
        if name in values:
            raise ValueError(f"--params gives {name} twice: {values[name]:g} and then {text}")
        values[name] = flags.number(f"--params {name}", text)
    values = defaults | values
    if lacking := [name for name in names if name not in values]:
        raise ValueError(f"--params for {model} lacks {', '.join(lacking)}")
    return values


def _of_model_object(name: str, model: object) -> Case:
    if not isinstance(model, Model):
        raise ValueError(
            f"cannot enter {name}: it must be a model object, such as CustomModel(log_cf) or Kou(...), "
            f"and is of type {type(model).__name__}"
        )
    return _blank(name, name).but(model_object=model)


def _with_model(given: Given) -> Case:
    text = given.get("--model", "heston")
    if not isinstance(text, str) or ":" in text:
        if "--params" in given:
            raise ValueError(f"--params cannot change {text}, which is a finished model: set them where it is made")
        if isinstance(text, str):
            return _of_model_object(text, users_code.imported(text, "object"))
        # A function's `repr` holds its address, which would make each run a different case.
        return _of_model_object(repr(text) if isinstance(text, CompiledModel) else type(text).__name__, text)
    spelling = text.lower().replace("-", "_")
    try:
        model = checks.choice("--model", SPELLINGS.get(spelling, spelling), MODELS)
    except ValueError as error:
        raise ValueError(f"{error}. For the object `model` in your own mine.py, write mine:model") from None
    start = DEFAULTS.get(model, _blank("", model))
    return start.but(name=MODELS[model].__name__, parameters=_parameters(model, given, start.parameters))


def _strike_range(given: Given) -> tuple[float, ...]:
    ends = tuple(flags.positive("--strike-range", text) for text in flags.items(given, "--strike-range"))
    if len(ends) != 2 or ends[0] > ends[1]:
        raise ValueError(f"--strike-range takes the lowest and then the highest strike, got {given['--strike-range']}")
    return ends


def names_a_case(given: Given) -> bool:
    """Whether the flags do more than choose the terms and the counts of strikes."""
    return any(flag.name in given for flag in OF_THE_CASE)


def case(given: Given) -> Case:
    """The case that the flags describe, once the pricer has accepted it."""
    own = _with_model(given)
    if "--maturity" in given:
        own = own.but(maturity=flags.positive("--maturity", given["--maturity"]))
    if "--truncation" in given:
        own = own.but(truncation=flags.positive("--truncation", given["--truncation"]))
    if "--forward" in given:
        forward = flags.positive("--forward", given["--forward"])
        own = own.but(spot=forward, rate=0.0, strike_range=tuple(K * forward / own.spot for K in own.strike_range))
    if "--strike-range" in given:
        own = own.but(strike_range=_strike_range(given))
    model = own.model()
    try:
        own.pricer().settings(model, own.maturity)
        return own.with_a_source_of_truth()
    except Exception as error:
        if not own.has_users_model:
            raise
        kind = "" if isinstance(error, ValueError) else f"{type(error).__name__}: "  # it is the user's code that ran
        raise ValueError(f"cannot price with {own.model_name}: {kind}{error}") from None


def strikes(given: Given, default: Sequence[int]) -> Sequence[int]:
    return flags.counts(given, "--strikes", 1, 10**7) if "--strikes" in given else default
