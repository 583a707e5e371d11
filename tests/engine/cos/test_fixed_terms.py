"""Fixed terms give the paper's raw series."""

import numpy as np
import pytest
from support import EXAMPLES, HESTON, INSTALLED

from paper_repro import AccuracyWarning, BlackScholes, CosPricer, reference
from paper_repro.engine.backends import BACKENDS


@pytest.mark.parametrize("backend", [*INSTALLED, "auto"])
@pytest.mark.parametrize("formula", ["classic", "alternative"])
@pytest.mark.parametrize("model", [*EXAMPLES[:3], BlackScholes(1e-4)], ids=repr)
@pytest.mark.parametrize("terms", [2, 37, 256])
def test_every_back_end_matches_the_plain_sum(backend, formula, model, terms):
    tol = max(1e-13, BACKENDS[backend].floor if backend != "auto" else 0)
    a, b = reference.truncation_range(*model.cumulants(2.0), 8)
    moneyness = np.exp(np.linspace(a, b, 302)[1:-1])
    puts = 0.9 * 50 * getattr(reference, f"{formula}_sum")(lambda z: model.log_cf(z, 2.0), moneyness, a, b, terms)
    pricer = CosPricer(terms=terms, truncation=8, formula=formula, backend=backend, nufft_tol=tol)
    allowed = (3 * tol + 2e-15 / (b - a)) * 50 * np.maximum(moneyness, 1)  # the plain sum cancels on a narrow range
    for kind, expected in (("put", puts), ("call", puts + 0.9 * 50 * (1 - moneyness))):
        assert (
            abs(pricer.price(model, 50 * moneyness, 2.0, forward=50, discount=0.9, kind=kind) - expected) < allowed
        ).all()


@pytest.mark.parametrize("backend", INSTALLED)
@pytest.mark.parametrize("formula", ["classic", "alternative"])
def test_a_strike_outside_the_range_gets_its_limit(backend, formula):
    pricer = CosPricer(terms=64, truncation=4, formula=formula, backend=backend, nufft_tol=1e-5)
    strikes = np.array([5e-324, 1e-200, 0.1, 0.6, 1.6, 10.0, 1e200, 1e308])
    for kind, sign in (("call", -1), ("put", 1)):
        prices = pricer.price(BlackScholes(0.1), strikes, 1.0, forward=1.0, discount=0.5, kind=kind)
        np.testing.assert_array_equal(prices, 0.5 * np.maximum(sign * (strikes - 1), 0))


def test_the_papers_heston_range():
    settings = CosPricer(terms=256, truncation=8).settings(HESTON, 2.0)
    assert settings == pytest.approx((-10.6013536, 10.4013536, 256, np.inf), abs=1e-7)


def test_the_classic_formula_warns_of_a_range_that_misses_the_forward():
    with pytest.warns(AccuracyWarning, match="needs 0 inside its range"):
        CosPricer(terms=64, truncation=1, formula="classic").price(BlackScholes(2.0), 0.001, 4.0, forward=1.0)
