"""Prices and Greeks of any mix of contracts, with one transform for each maturity and series.

The arithmetic is done in place, so that memory stays within a few times the result.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..models import Model
from ..native.jit import Reals
from .engine import Engine
from .market import Contracts, Flags
from .settings import CDF, DENSITY, DENSITY_SLOPE

MASKED_MATURITIES = 4  # a mask takes less memory than a sort, but a pass over all points for each maturity


class Greeks(NamedTuple):
    """Delta and gamma are derivatives with respect to the spot or the forward, whichever was given."""

    price: Reals
    delta: Reals
    gamma: Reals


def by_maturity(strip: Callable[[Reals, float], Reals], points: Reals, maturity: Reals, where: Flags | bool) -> None:
    """Replace the chosen points, which are contiguous, by `strip(points, T)`, a maturity at a time."""
    maturities, counts = np.unique(maturity, return_counts=True)
    flat = points.reshape(-1)

    def spread(array: ArrayLike) -> NDArray[Any]:
        return np.broadcast_to(array, points.shape).ravel()

    if maturities.size <= MASKED_MATURITIES:
        groups = (spread((maturity == T) & where) for T in maturities)
    else:
        order, wanted = spread(maturity).argsort(kind="stable"), spread(where)
        groups = (
            group[wanted[group]] for group in np.split(order, counts.cumsum()[:-1] * (flat.size // maturity.size))
        )
    for T, group in zip(maturities.tolist(), groups, strict=True):
        if (chosen := flat[group]).size:
            flat[group] = strip(chosen, T)


def distribution(
    engine: Engine, model: Model, x: Reals, maturity: Reals, order: int, doubts: list[str], where: Flags | bool = True
) -> Reals:
    """The CDF, the density or its slope, written over x."""

    def strip(x: Reals, T: float) -> Reals:
        return engine.distribution(model, x, T, order, doubts) if T else np.where((x >= 0) & (order == CDF), 1.0, 0.0)

    by_maturity(strip, x, maturity, where)
    return x


def prices(engine: Engine, model: Model, contracts: Contracts, doubts: list[str]) -> Reals:
    def time_values(moneyness: Reals, T: float) -> Reals:
        if not T:
            return np.zeros(moneyness.size)
        puts = engine.vanillas(model, moneyness, T, 1.0, 1.0, False, doubts)
        moneyness -= 1
        puts -= np.maximum(moneyness, 0, out=moneyness)
        return puts

    calls, digital, vanilla = contracts.is_call, contracts.is_digital, ~contracts.is_digital
    values = contracts.moneyness()
    if digital.any():
        distribution(engine, model, np.log(values, out=values, where=digital), contracts.maturity, CDF, doubts, digital)
        np.subtract(1, values, out=values, where=digital & calls)
    if vanilla.any():
        by_maturity(time_values, values, contracts.maturity, vanilla)
        np.multiply(values, contracts.forward, out=values, where=vanilla)
        intrinsic = np.subtract(contracts.strike, contracts.forward, out=np.empty(contracts.shape))
        np.negative(intrinsic, out=intrinsic, where=calls)
        np.add(values, np.maximum(intrinsic, 0, out=intrinsic), out=values, where=vanilla)
        if engine.tol:  # scaling may have rounded a price past its upper bound
            np.minimum(values, contracts.forward, out=values, where=vanilla & calls)
            np.minimum(values, contracts.strike, out=values, where=vanilla & ~calls)
    values *= contracts.discount
    return values


def greeks(engine: Engine, model: Model, contracts: Contracts, doubts: list[str]) -> Greeks:
    """With S the underlying, B the discount and f the density of X at ln(K / F):

    a put P has S delta = P - BK CDF and S² gamma = BK f;  a digital put has S delta = -B f and S² gamma = B (f + f').
    """
    calls, digital = contracts.is_call, contracts.is_digital
    S, B, K = contracts.underlying, contracts.discount, contracts.strike

    def series(order: int, where: Flags | bool) -> Reals:
        x = contracts.moneyness()
        return distribution(engine, model, np.log(x, out=x), contracts.maturity, order, doubts, where)

    price, density = prices(engine, model, contracts, doubts), series(DENSITY, True)
    sign = np.where(calls, -1.0, 1.0)
    delta = np.where(digital, -sign * B * density, price - B * K * (series(CDF, ~digital) - calls))
    gamma = B * np.where(digital, sign * (density + series(DENSITY_SLOPE, digital)), K * density)
    return Greeks(price[()], delta / S, gamma / S / S)
