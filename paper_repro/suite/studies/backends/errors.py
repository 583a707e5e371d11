"""A price's error, and the parts of it that are due to the terms, to the range and to the transform."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import TypedDict, TypeVar

import numpy as np

from paper_repro import reference
from paper_repro.engine.cos.pricer import CosPricer
from paper_repro.engine.cos.settings import MOST_TERMS
from paper_repro.engine.native.jit import Complexes, Reals

from ...measuring.cases import Case
from ...measuring.schema import NotNegative
from ...measuring.timing import beyond_floors

SPREAD_STRIKES = 100
AMPLE_TERMS = 2**18
TERMS_TO_TRY = sorted(factor * 2**power for factor in (2, 3) for power in range(3, 17))
WIDENINGS = (1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 12, 16)  # of the truncation level
Option = TypeVar("Option")


class BackendErrors(TypedDict):
    transform_error: NotNegative  # against the exact sum, over the sum of the coefficients' sizes
    price_error: NotNegative  # against the oracle, over max(F, K)
    # The parts of the price's error. They are None in results of versions 0.1 and 0.2, which did not measure them.
    from_transform: NotNegative | None
    from_terms: NotNegative | None
    from_range: NotNegative | None


def exact_sum(coefficients: Complexes, angles: Reals) -> Reals:
    """Horner's rule, in extended precision where the machine has it."""
    return np.polynomial.polynomial.polyval(np.exp(1j * angles.astype(np.longdouble)), coefficients).real


def transform_inputs(case: Case, strikes: Reals) -> tuple[Complexes, Reals]:
    """The coefficients and the angles of the paper's classic series."""
    model = case.model()
    a, b, *_ = case.pricer().settings(model, case.maturity)
    coefficients = reference.classic_modes(lambda z: model.log_cf(z, case.maturity), a, b, case.terms)
    return coefficients, np.clip(np.log(strikes / case.forward), a, b) * (-np.pi / (b - a))


def _prices(case: Case, pricer: CosPricer, strikes: Reals) -> Reals:
    with beyond_floors():
        return case.job(pricer, strikes)()


def _nearly_true(case: Case, strikes: Reals) -> Reals:
    """Quick at any number of strikes. It only shows where to look: the oracle is the judge."""
    return _prices(case, CosPricer(tol=1e-11), strikes)


def series_prices(case: Case, strikes: Reals) -> Reals:
    """The case's series with a transform that adds next to nothing. It is quick at any number of strikes."""
    return _prices(case, case.pricer("fftw", 1e-14), strikes)


def _series_error(case: Case, counts: Sequence[int]) -> Callable[[int, float], float]:
    """From the terms and the truncation level to the series' largest error, at every count of strikes."""
    strikes = np.concatenate([case.strikes(count) for count in counts])
    target, scale = _nearly_true(case, strikes), case.scale(strikes)

    def error(terms: int, truncation: float) -> float:
        prices = series_prices(case.but(terms=terms, truncation=truncation), strikes)
        return float((abs(prices - target) / scale).max())

    return error


def _first_within(error: Callable[[Option], float], choices: Sequence[Option], aims: Sequence[float]) -> Option:
    """The first choice within the tightest aim that can be met, or else the first that errs about as little as any."""
    errors = {}
    for choice in choices:
        errors[choice] = error(choice)
        if errors[choice] <= aims[0]:
            return choice
    least = min(errors.values())
    allowed = next(aim for aim in (*aims, 2 * least) if aim >= least)
    return next(choice for choice in choices if errors[choice] <= allowed)


def wide_enough(case: Case, counts: Sequence[int], wanted: float, most_terms: int) -> Case:
    """With the narrowest range, from its own upwards, that leaves most of the wanted error to the other two parts."""
    error, levels = _series_error(case, counts), [case.truncation * factor for factor in WIDENINGS]
    return case.but(truncation=_first_within(partial(error, most_terms), levels, [wanted / 4, wanted / 2, wanted]))


def enough_terms(case: Case, counts: Sequence[int], wanted: float) -> int:
    """The fewest terms that leave half of the wanted error to the transform."""
    error = _series_error(case, counts)
    return _first_within(lambda terms: error(terms, case.truncation), TERMS_TO_TRY, [wanted / 2, wanted])


class ErrorJudge:
    """Takes errors at strikes spread over the batch, and at those where each set of prices looks worst.

    The oracle is too slow to ask about every strike of a large batch.
    """

    def __init__(self, case: Case, strikes: Reals, price_sets: Iterable[Reals]) -> None:
        targets, scale = (_nearly_true(case, strikes), series_prices(case, strikes)), case.scale(strikes)
        suspects = [int(np.argmax(abs(prices - target) / scale)) for prices in price_sets for target in targets]
        self._checked = np.unique([*np.linspace(0, strikes.size - 1, SPREAD_STRIKES).astype(int), *suspects])
        strikes, self._scale = strikes[self._checked], scale[self._checked]
        coefficients, angles = transform_inputs(case, strikes)
        self._exact_sums, self._size = exact_sum(coefficients, angles), abs(coefficients).sum()
        self._truth = case.truth(strikes)
        self._series = _prices(case, case.pricer("direct"), strikes)
        ample = case.but(terms=min(max(AMPLE_TERMS, 16 * case.terms), MOST_TERMS))
        self._converged = _prices(case, ample.pricer("direct"), strikes)

    def _distance(self, prices: Reals, others: Reals) -> float:
        return float((abs(prices - others) / self._scale).max())

    def errors(self, sums: Reals, price_sets: Iterable[Reals]) -> BackendErrors:
        """The worst errors of one back end at one tolerance. `sums` may have a row for each time that its plan ran."""
        prices = np.array([each[self._checked] for each in price_sets])
        return {
            "transform_error": float(abs(sums[..., self._checked] - self._exact_sums).max() / self._size),
            "price_error": self._distance(prices, self._truth),
            "from_transform": self._distance(prices, self._series),
            "from_terms": self._distance(self._series, self._converged),
            "from_range": self._distance(self._converged, self._truth),
        }
