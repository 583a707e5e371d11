"""A search for silent misses that needs no oracle. `make hunt` runs it at length, and test_bounds.py briefly.

A point priced alone gets the shortest series of all. It must agree with the same point in a wide strip at a tighter
tolerance, to the sum of their two bounds, unless one of the calls warns. In some cases the point alone is priced from a
`CustomModel`, with its formula as textbooks print it, or with Heston's equations left to an adaptive solver. Fixed
terms, and `moments` that are too wide, lead that solver to where the equations explode, so that it stops or raises.
"""

import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import draws
import numpy as np
from contours import spike
from own_formulas import solved, textbook, true_moments
from support import accuracy_warnings

from paper_repro import CosPricer, CustomModel
from paper_repro.engine.models import MODELS

METHODS = ("price", "greeks", "sensitivities", "implied_vol", "density", "cdf")
FAMILIES = {"wide": draws.model, "corner": draws.corner, "market": draws.market}
SOURCES = {"built-in": 0.8, "its own formula": 0.05, "textbook": 0.15}
HOUR = 1 / (365 * 24)
SOLVER_SHARE = 0.004  # of the cases. A solver is a hundred times as slow as a closed form
CAP = 2**14  # terms; it keeps a hopeless case quick


class Case(NamedTuple):
    family: str
    model: object
    T: float
    x: float
    method: str
    kind: str
    tol: float
    formula: str | None
    source: str  # of the formula for the point alone: one of `SOURCES`
    has_moments: bool  # whether a `CustomModel` declares them
    rate: float | None  # None for a forward of 1; otherwise the spot is 1, and the dividend is the same
    solver: dict | None = None  # the arguments of `solved`, which then replaces the source
    terms: int | None = None  # if they are fixed, the point is compared with the built-in model's on the same terms
    reach: float = 0.97  # of a solver's `moments`, over the true ones. At the very ends, it crawls


def with_solver(case, rng):
    """The case on a market's Heston model, at a maturity and a distance that keep its solver quick."""
    frequencies = np.geomspace(1, 1e5, 200)
    while True:
        model, T = draws.market(rng, "heston"), draws.size(rng, 0.02, 5, zero=False)
        last = frequencies[model.log_cf(frequencies, T).real > -rng.uniform(15, 50)][-1]
        if last * model.sigma * T < 300:  # about the number of its steps
            break
    rtol = float(rng.choice([1e-3, 1e-3, 1e-5, 1e-6, 1e-8, 1e-10]))
    solver = {"last": float(last), "method": str(rng.choice(["RK45", "DOP853"])), "rtol": rtol, "atol": rtol / 1e3}
    x = float(2 * np.sqrt(model.cumulants(T)[1]) * rng.normal())
    case = case._replace(family="market", model=model, T=T, x=x, solver=solver | {"raises": rng.random() < 0.5})
    fixed = case._replace(terms=256, method="price", kind="put", tol=10 * rtol)
    too_wide = case._replace(has_moments=True, reach=rng.uniform(1.01, 3))
    return (case, case, fixed, too_wide)[rng.integers(4)]


def draw(seed):
    rng = np.random.default_rng(seed)
    family = rng.choice(list(FAMILIES), p=[0.4, 0.45, 0.15])
    model = FAMILIES[family](rng, rng.choice(list(MODELS)))
    T = draws.size(rng, *((HOUR, 10) if family == "market" else (1e-5, 40)), zero=False)
    centre, deviation = spike(model, T), np.sqrt(model.cumulants(T)[1])
    offset = rng.choice([-1, 1]) * 10 ** rng.uniform(-5, -1)
    places = [deviation * rng.normal(), 4 * deviation * rng.normal(), 0.3 * rng.normal()]
    if family != "market":
        places += [3 * rng.normal(), centre + offset, centre + getattr(model, "jump_mean", 0) + offset / 10]
    case = Case(
        family=str(family),
        model=model,
        T=T,
        x=float(np.clip(rng.choice(places), -20, 20)),
        method=str(rng.choice(METHODS, p=[0.15, 0.25, 0.25, 0.15, 0.1, 0.1])),
        kind=str(rng.choice(["put", "call", "digital_put", "digital_call"])),
        tol=float(rng.choice([1e-3, 1e-4, 1e-6, 1e-8, 1e-10])),
        formula=rng.choice([None, "alternative", "classic"], p=[0.8, 0.15, 0.05]),
        rate=rng.choice([None, 0.03]),
        source=str(rng.choice(list(SOURCES), p=list(SOURCES.values()))),
        has_moments=rng.random() < 0.6,
    )
    return with_solver(case, rng) if rng.random() < SOLVER_SHARE else case


def results(case, tol, x):
    """Each result at the first point, undiscounted; or None if the call warns."""
    series = {"terms": case.terms} if case.terms else {"tol": tol, "max_terms": CAP}
    pricer = CosPricer(formula=case.formula, **series)
    market = {"forward": 1.0} if case.rate is None else {"spot": 1.0, "rate": case.rate, "dividend": case.rate}
    with accuracy_warnings() as caught:
        if case.method in ("density", "cdf"):
            found = {case.method: getattr(pricer, case.method)(case.model, x, case.T)}
        elif case.method == "implied_vol":
            found = {"vol": pricer.implied_vol(case.model, np.exp(x), case.T, **market)}
        else:
            found = getattr(pricer, case.method)(case.model, np.exp(x), case.T, kind=case.kind, **market)
            if case.method != "sensitivities":
                found = found._asdict() if case.method == "greeks" else {"price": found}
            found = {name: values * np.exp((case.rate or 0) * case.T) for name, values in found.items()}
    assert all(np.isfinite(values).all() for values in found.values()), case
    return None if caught else {name: values[0] for name, values in found.items()}


def allowed(case, tol, name, found):
    """The promises of docs/pricing.md."""
    K, s, value = np.exp(case.x), np.clip(np.sqrt(case.model.cumulants(case.T)[1]), 1e-8, 1), abs(found[name])
    is_digital = case.kind.startswith("digital")
    if case.method == "sensitivities":
        return 1e-6 * max(1 if is_digital else max(1, K), value)
    units = {"cdf": 1, "density": max(1 / s, value), "vol": max(1, value)}
    if is_digital:
        units |= {"price": 1, "delta": max(1 / s, value), "gamma": 2 * max(1 / s**2, value)}
    else:
        units |= {"price": max(1, K), "delta": 2 * max(1, K), "gamma": max(K / s, value)}
    return tol * units[name]


def _has_digits(formula, model, T):
    """On its domain's edge, a printed formula is 0/0, or no longer the model's at all. It may then be refused."""
    z = np.array([0, -1j, -0.5j, 0.3, 0.7 - 0.2j, 1 / max(np.sqrt(model.cumulants(T)[1]), 1e-12)])
    with np.errstate(all="ignore"):
        errors = np.nan_to_num(abs(formula(z, T) - model.log_cf(z, T)), nan=np.inf)
    return errors[:2].max() < 1e-10 and errors.max() < 1e-5


def as_given(case):
    model, formula = case.model, textbook(case.model)
    if case.solver:
        lo, hi = true_moments(model, case.T)
        moments = (case.reach * lo, 1 + case.reach * (hi - 1)) if case.has_moments else None
        return CustomModel(solved(model, **case.solver), moments)
    if case.source == "built-in":
        return model
    try:
        is_printed = case.source == "textbook" and _has_digits(formula, model, case.T)
    except ZeroDivisionError:
        is_printed = False
    lo, hi = moments = true_moments(model, case.T)
    has_moments = case.has_moments and lo < -1e-6 and hi > 1 + 1e-6
    return CustomModel(formula if is_printed else model.log_cf, moments if has_moments else None)


def judge(case):
    """The largest difference over what is allowed; or why there is none."""
    try:
        alone = results(case._replace(model=as_given(case)), case.tol, np.array([case.x]))
    except ValueError as error:
        if case.reach > 1 and str(error).startswith("moments="):
            return "refused"
        raise
    if alone is None:
        return "warned"
    tighter, deviation = max(case.tol / 1e3, 1e-11), min(np.sqrt(case.model.cumulants(case.T)[1]), 1)
    # Far volatilities are often beyond reach, and one warning would leave the case unjudged.
    others = case.x + deviation * np.array([-0.7, 0.4]) if case.method == "implied_vol" else [-9, -2.1, 1.3, 6.2]
    if (together := results(case, tighter, np.r_[case.x, others])) is None:
        return "unjudged"
    bounds = {name: allowed(case, case.tol, name, together) + allowed(case, tighter, name, together) for name in alone}
    return max(abs(alone[name] - together[name]) / bounds[name] for name in alone)


def _timed(seed):
    case, start = draw(seed), time.process_time()
    try:
        outcome = judge(case)
    except (ValueError, AssertionError) as error:
        outcome = f"failed: {error}"
    return seed, case, outcome, time.process_time() - start


def main(count, first=0):
    tally, worst, slowest = Counter(), 0.0, 0.0
    with ProcessPoolExecutor() as pool:
        for seed, case, outcome, seconds in pool.map(_timed, range(first, first + count), chunksize=200):
            if not isinstance(outcome, str):
                worst, outcome = max(worst, outcome), "agreed" if outcome <= 1 else f"missed by {outcome:.3g} bounds"
            if outcome not in ("agreed", "warned", "refused", "unjudged"):
                print(f"seed {seed} {outcome}: {case}", flush=True)
            tally[outcome.split()[0].rstrip(":")] += 1
            slowest = max(slowest, seconds)
    print(
        f"{count} cases: {tally['agreed']} agreed, {tally['missed']} missed and {tally['failed']} failed. "
        f"The point alone warned in {tally['warned']}, and only the strip in {tally['unjudged']}.\n"
        f"Moments that were too wide were refused in {tally['refused']}.\n"
        f"The largest difference was {worst:.2g} of its bound, and the slowest case took {slowest:.2g} s."
    )
    return bool(tally["missed"] or tally["failed"])


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
