"""Each public method's request: its quantities, what they may be wrong by, and its finish.

docs/pricing.md states the promises that these tolerances keep.
"""

import math

from ..models import Model
from ..models.law import MATURITY
from .choose import paper
from .choose.tilted import tilted
from .choose.wings import wings
from .finish import distribution, sensitivities, volatilities
from .finish.greeks import greeks as finish_greeks
from .finish.prices import prices as finish_prices
from .options import Options
from .payoffs import CDF, DENSITY, DENSITY_PLUS_SLOPE, PUT
from .plan import Chooser
from .routes import at_once, in_intervals
from .task import Finish, Quantity, Request

SENSITIVITY = 1e-6  # the accuracy of sensitivities, whatever `tol` is
BOUND_OVER_PRICE = 100  # Chernoff's bound on a price is rarely more times too high than this
FULL_PRECISION = 4e-15


def can_tilt(options: Options, model: Model) -> bool:
    return options.has_tolerance and options.formula is None and model.routines.value.has_moments


def _chooser(options: Options, model: Model) -> Chooser:
    if can_tilt(options, model):
        return tilted
    if not options.has_tolerance:
        return paper.from_cumulants
    return paper.from_moments if model.routines.value.has_moments else paper.from_samples


def _request(
    options: Options, model: Model, vanilla: list[Quantity], digital: list[Quantity], finish: Finish, results: int = 1
) -> Request:
    """For the usual case, in which each error is absolute."""
    return Request(vanilla, digital, _chooser(options, model), at_once, finish, results)


def _put(tol: float) -> Quantity:
    return Quantity("prices", PUT, tol, against_forward=True)


def _cdf(tol: float) -> Quantity:
    return Quantity("digitals, deltas and the CDF", CDF, tol)


def _density(tol: float) -> Quantity:
    return Quantity("the density, and the Greeks made of it", DENSITY, tol, per_spread=1, relative=tol)


def prices(options: Options, model: Model) -> Request:
    return _request(options, model, [_put(options.tol)], [_cdf(options.tol)], finish_prices)


def greeks(options: Options, model: Model) -> Request:
    tol, subject = options.tol, "the density's slope, and so a digital's gamma"
    vanilla = [_put(tol), _cdf(tol)._replace(against_forward=True), _density(tol)]
    digital = [_cdf(tol), _density(tol), Quantity(subject, DENSITY_PLUS_SLOPE, 2 * tol, per_spread=2, relative=tol)]
    return _request(options, model, vanilla, digital, finish_greeks, results=3)


def densities(options: Options, model: Model) -> Request:
    request = _request(options, model, vanilla=[_density(options.tol)], digital=[], finish=distribution.density)
    return request._replace(allows_zero_maturity=False)


def cdfs(options: Options, model: Model) -> Request:
    return _request(options, model, vanilla=[_cdf(options.tol)], digital=[], finish=distribution.cdf)


def settings(options: Options, model: Model) -> Request:
    return _request(options, model, [_put(options.tol)], [], distribution.settings, results=4)


def sensitivity_subject(name: str) -> str:
    return f"the sensitivity to {name}"


def sensitivities_at_forward(options: Options, model: Model) -> Request:
    aim = SENSITIVITY if options.has_tolerance else math.inf
    names = enumerate(["maturity", *model.parameter_names], MATURITY)
    digital = [
        Quantity(sensitivity_subject(name), CDF, 0.6 * aim, relative=0.5 * aim, differenced=True, variable=variable)
        for variable, name in names
    ]
    vanilla = [quantity._replace(kernel=PUT, against_forward=True) for quantity in digital]
    request = _request(options, model, vanilla, digital, sensitivities.at_fixed_forward, results=len(digital))
    return request._replace(allows_zero_maturity=False)


def sensitivities_at_spot(options: Options, model: Model) -> Request:
    """The two further results are made of a price and its delta, times the maturity or a rate."""
    aim, request = SENSITIVITY if options.has_tolerance else math.inf, sensitivities_at_forward(options, model)
    cdf = Quantity(sensitivity_subject("rate and dividend"), CDF, 0.2 * aim, per_year=1)
    density, weighed = cdf._replace(kernel=DENSITY, relative=0.5 * aim), cdf._replace(against_forward=True)
    return request._replace(
        vanilla=[*request.vanilla, weighed._replace(kernel=PUT), weighed],
        digital=[*request.digital, cdf, density],
        finish=sensitivities.at_fixed_spot,
        results=request.results + 2,
    )


def _vols(options: Options, model: Model, tolerance: float) -> Request:
    if can_tilt(options, model):
        request = Request([_put(tolerance)], [], wings, in_intervals, volatilities.from_logs)
    else:
        request = _request(options, model, [_put(tolerance)], [], volatilities.from_prices)
    return request._replace(results=2, allows_zero_maturity=False, allows_zero_strike=False)


def vols(options: Options, model: Model) -> Request:
    return _vols(options, model, options.tol / BOUND_OVER_PRICE)


def vols_at_full_precision(options: Options, model: Model) -> Request:
    return _vols(options, model, FULL_PRECISION)
