import contextlib
import math
from functools import partial

import numpy as np
import own_formulas as own
import pytest
from scipy.stats import poisson
from support import black_scholes, cases, model_of

from paper_repro import BlackScholes, CustomModel, Heston, Merton, reference
from paper_repro.suite import true_prices
from paper_repro.suite.measuring import oracle
from paper_repro.suite.measuring.cases import VG_CASES

# The calls at each case's three quoted strikes, from the author's own tests.
QUOTED = [
    [45.7164396685726, 10.9815614275751, 0.1019706456589],
    [40.5972193355184, 1.3938439612174, 0.0000061409971],
    [66.0965123855590, 58.9490408593181, 51.1509670469833],
    [40.5900314461496, 20.0293202541276, 10.7405868450966],
]


def test_reference_puts():
    for case in cases("puts", "edge_puts"):
        if case["group"] == "market" or case["model"] == "variance_gamma":
            K, F = np.array(case["strikes"]), case["forward"]
            puts = F * oracle.puts(model_of(case), K / F, case["maturity"])
            assert (abs(puts - case["puts"]) <= 3e-14 * np.maximum(K, F)).all(), case["id"]


@pytest.mark.parametrize(("case", "calls"), list(zip(VG_CASES, QUOTED, strict=True)))
def test_the_papers_vg_calls(case, calls):
    np.testing.assert_allclose(case.truth(np.array(case.quoted_strikes, float)), calls, rtol=0, atol=2e-13)


def test_a_characteristic_function_that_dies_away_and_returns():
    sigma, intensity, mean, K = 0.02, 60.0, -0.2, np.array([0.3, 1.0, 2.0])
    n = np.arange(250)[:, None]
    mixture = (
        poisson.pmf(n, intensity) * black_scholes("put", K, 1, sigma, np.exp(n * mean - intensity * np.expm1(mean)))[0]
    )
    np.testing.assert_allclose(oracle.puts(Merton(sigma, intensity, mean, 0), K, 1.0), mixture.sum(axis=0), rtol=1e-12)


def test_it_refuses_what_it_cannot_integrate():
    with pytest.raises(oracle.OutOfReach, match="falls too slowly"):
        oracle.puts(Merton(0.0, 1.0, -0.2, 0.0), np.ones(300), 1.0)


def test_a_law_with_no_spread_gives_the_payoff():
    K = np.linspace(0.5, 1.5, 301)
    np.testing.assert_allclose(oracle.puts(BlackScholes(0.0), K, 1.0), np.maximum(K - 1, 0), rtol=0, atol=3e-14)


def test_panels_give_the_reference_prices_where_phi_falls_slowly():
    served = 0
    for case in cases("sharp", "puts")[:60]:
        K, F, model = np.array(case["strikes"]), case["forward"], model_of(case)
        with contextlib.suppress(oracle.OutOfReach), np.errstate(all="ignore"):
            puts = F * oracle._by_panels(partial(model.log_cf, maturity=case["maturity"]), K / F)
            assert (abs(puts - case["puts"]) <= 3e-14 * np.maximum(K, F)).all()
            served += 1
    assert served > 45


@pytest.mark.parametrize(("sigma", "intensity", "jump"), [(1e-4, 60, -0.2), (0, 30, -0.2), (0, 3e5, -0.001)])
def test_panels_do_not_step_over_a_phi_that_returns(sigma, intensity, jump):
    model = Merton(sigma, intensity, jump, 0)
    with pytest.raises(oracle.OutOfReach), np.errstate(all="ignore"):
        oracle._by_panels(partial(model.log_cf, maturity=1.0), np.ones(1))


@pytest.mark.parametrize(("last", "is_served"), [(100, True), (10, False)])
def test_a_formula_may_end_in_nan_only_where_phi_has_died(last, is_served):
    def log_cf(z):
        return np.where(abs(z.real) < last, reference.black_scholes(z, 1.0, 0.3), np.nan)

    K = np.array([0.8, 1.1])
    with contextlib.nullcontext() if is_served else pytest.raises(oracle.OutOfReach):
        np.testing.assert_allclose(oracle.contour_integral(log_cf, K), black_scholes("put", K, 1, 0.3, 1.0)[0], 1e-13)


def call(log_cf, T):
    return true_prices(CustomModel(log_cf), 100, T, kind="call", forward=100)


def test_a_branch_cut_is_refused():
    parameters = (0.0175, 1.5768, 0.0398, 0.5751, -0.5711)
    assert call(own.heston(*parameters), 5) == pytest.approx(15.239299, abs=1e-6)
    with pytest.raises(ValueError, match="branch cut"):
        call(own.heston(*parameters, root=1), 5)
    with pytest.raises(ValueError, match="jumps by"):  # so little that the pricer only warns
        call(own.heston(0.04, 2, 0.04, 0.4001, -0.7, root=1), 5)


def test_a_formula_need_be_right_only_at_real_frequencies():
    found = call(lambda z, T: -0.02 * T * (z.real**2 + 1j * z.real), 1)
    assert found == pytest.approx(100 * math.erf(0.1 / math.sqrt(2)), abs=3e-12)


def test_a_formula_that_fails_while_phi_is_alive_is_refused():
    with pytest.raises(oracle.OutOfReach, match="stops being finite"):
        call(lambda z, T: np.where(abs(z) < 10, own.lognormal(z, T), np.nan), 1)


def test_a_heston_whose_textbook_formula_cancels():
    found = true_prices(Heston(0.04, 20, 0.3, 0.1, -0.5), 1, 10, kind="put")
    assert found == pytest.approx(0.6121969953013504, abs=3e-14)  # by Lewis's integral in 40 digits


def test_a_solver_is_asked_for_little_and_refused_if_it_is_loose():
    model, sizes = Heston(0.04, 2.0, 0.04, 0.3, -0.7), []
    tight = own.solved(model, 200, method="DOP853", rtol=1e-10, atol=1e-12)
    found = call(lambda z, T: sizes.append(z.size) or tight(z, T), 2)
    assert found == pytest.approx(true_prices(model, 100, 2, kind="call", forward=100), abs=1e-9)
    assert sum(sizes) < 4000
    with pytest.raises(oracle.OutOfReach, match="Tighten the solver's own tolerances"):
        call(own.solved(model, 200), 2)
