"""The oracle's prices for a user: its arguments checked, and in the units of the market."""

import numpy as np
from numpy.typing import ArrayLike

from paper_repro.engine import checks
from paper_repro.engine.models import CustomModel, Model
from paper_repro.engine.native.jit import Reals
from paper_repro.reference import LogCf

from . import oracle


def true_prices(
    model: Model | LogCf,
    strikes: ArrayLike,
    maturity: float | None = None,
    *,
    kind: str,
    forward: float = 1.0,
    discount: float = 1.0,
) -> Reals:
    """Return European prices, in the shape of `strikes`, from an integral that owes nothing to the COS method.

    A built-in model's are good to about 3e-14 × max(forward, strike). Your own formula's are good to 1e-12 × the same,
    plus its own error. It raises a `ValueError` if that error is measured above 1e-9, if `CosPricer` would refuse or
    doubt the formula, or if it cannot integrate the law. A formula need be right only at real z and at -i.

    Arguments:
        model: a model object, or a function that gives ln φ(z) at one maturity, as the reference takes it.
        strikes: one strike, or an array of them.
        maturity: in years. A model object needs it, and a function takes none.
        kind: "put" or "call".
        forward: the forward price.
        discount: the discount factor.
    """
    K = checks.array_in("strikes", strikes, checks.POSITIVE)
    kind = checks.choice("kind", kind, ("put", "call"))
    F, B = checks.number("forward", forward, checks.POSITIVE), checks.number("discount", discount, checks.POSITIVE)
    if not isinstance(model, Model):
        if not callable(model) or maturity is not None:
            raise TypeError(f"model must be a model object, or a function given with no maturity; got {model!r}")
        log_cf = model
        model, maturity = CustomModel(lambda z, _: log_cf(z)), 1.0  # which refuses a formula of another convention
    T = checks.number("maturity", maturity, checks.POSITIVE)
    puts = F * np.reshape(oracle.puts(model, K.ravel() / F, T), K.shape)
    return B * (puts + F - K if kind == "call" else puts)
