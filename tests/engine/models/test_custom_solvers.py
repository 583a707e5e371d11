"""An adaptive solver's error is smooth within a call. It is measured between calls, and counts as noise.

A solver may also stop early, for the whole array. A frequency whose value is known then gives it away.
"""

import numpy as np
import own_formulas as own
import pytest
from support import HESTON, accuracy_warnings

from paper_repro import AccuracyWarning, CosPricer, CustomModel, Heston
from paper_repro.engine.models.custom import noise
from paper_repro.engine.models.law import MOMENTS, SERIES

MODEL, T, LAST = Heston(0.1745, 3.187, 0.05306, 0.8771, -0.9059), 2.0, 150
K = np.array([0.6])
TIGHT = {"method": "DOP853", "rtol": 1e-10, "atol": 1e-12}
EITHER_WAY = pytest.mark.parametrize("moments", [None, (-2.3, 45)], ids=["no moments", "moments"])


def result(method, model, **options):
    found = getattr(CosPricer(**options), method)(model, K, T, forward=1.0)
    return found["maturity"] if method == "sensitivities" else found


@EITHER_WAY
@pytest.mark.parametrize("backend", ["auto", "direct"])
def test_a_loose_solver_is_named_and_its_error_is_not_magnified(moments, backend):
    model, right = CustomModel(own.solved(MODEL, LAST), moments), result("price", MODEL, tol=1e-11)
    with pytest.warns(AccuracyWarning, match="The solver in log_cf is the limit.*rtol and atol, or raise tol"):
        assert result("price", model, backend=backend) == pytest.approx(right, abs=1e-6)
    assert result("price", model, backend=backend, tol=1e-3) == pytest.approx(right, abs=1e-3)


@pytest.mark.heavy
@EITHER_WAY
@pytest.mark.parametrize(("method", "allowed"), [("price", 1e-8), ("implied_vol", 1e-8), ("sensitivities", 1e-6)])
def test_tightening_the_solver_is_the_remedy(moments, method, allowed):
    with pytest.warns(AccuracyWarning, match="Tighten the solver's own tolerances"):
        result(method, CustomModel(own.solved(MODEL, 2 * LAST), moments))
    found = result(method, CustomModel(own.solved(MODEL, 2 * LAST, **TIGHT), moments))
    assert found == pytest.approx(result(method, MODEL, tol=1e-11), abs=allowed)


@EITHER_WAY
@pytest.mark.parametrize("size", [1e-10, 1e-7, 1e-4])
def test_any_error_that_changes_from_call_to_call_is_counted(moments, size):
    rng = np.random.default_rng(0)
    model = CustomModel(lambda z, T: MODEL.log_cf(z, T) * (1 + size * rng.normal()), moments)
    with accuracy_warnings() as caught:
        error = abs(result("price", model) - result("price", MODEL, tol=1e-11))
    assert caught or error < 1e-8
    assert not (caught and size < 1e-9)


def test_a_gentler_tilt_lets_a_loose_solver_meet_a_loose_tolerance():
    def log_cf(z, T):  # a real solver's steps, and so its error, would vary with the CPU's rounding
        return MODEL.log_cf(z, T) * (1 + 1e-4 * np.cos(z.size))

    found = result("price", CustomModel(log_cf, (-2.3, 45)), tol=3e-5)
    assert found == pytest.approx(result("price", MODEL), abs=3e-5)


def test_a_solvers_error_in_the_moments_stays_out_of_the_series():
    rng = np.random.default_rng(0)

    def log_cf(z, T):
        is_one_moment = z.size == 1
        return MODEL.log_cf(z, T) * (1 + (1e-4 if is_one_moment else 1e-11 * rng.normal()))

    sampler, z = CustomModel(log_cf, (-2.3, 45)).sampler(), 0.5 * np.arange(64) - 20j
    sampler.answer(T, MOMENTS, np.array([-0.5j]), 0.0)
    np.testing.assert_allclose(sampler.answer(T, SERIES, z, 0.0).values, MODEL.log_cf(z, T), rtol=1e-9)


@EITHER_WAY
def test_a_closed_form_is_not_asked_again(moments):
    sampler = CustomModel(own.textbook(MODEL), moments).sampler()
    sampler.answer(T, SERIES, 0.5 * np.arange(64) - (2j if moments else 0j), 0.0)
    assert sampler.noise(T) > sampler.solver_error(T) == 0


def test_a_gap_between_calls_counts_for_more_than_its_share_of_phi():
    z = np.arange(3.0) + 0j
    values = np.array([0, -1, np.log(1e-3)]) + 0j

    def again(z):
        return values[z.real.astype(int)] + 1e-6 * (z == 2)

    assert noise._gap_between_calls(again, z, values) == pytest.approx(1e-6 * 1e-3**0.5, rel=1e-3)


STOPS_OR_RAISES = pytest.mark.parametrize("raises", [False, True], ids=["stops", "raises"])


@STOPS_OR_RAISES
@pytest.mark.parametrize(("maturity", "rtol"), [(2.0, 1e-3), (10.0, 1e-6)])
def test_fixed_terms_survive_a_solver_that_stops(raises, maturity, rtol):
    pricer = CosPricer(terms=32, truncation=8)
    model = CustomModel(own.solved(HESTON, raises=raises, rtol=rtol, atol=rtol / 100))
    found, right = (pricer.price(each, K, maturity, forward=1.0) for each in (model, HESTON))
    assert found == pytest.approx(right, abs=rtol / 10)
    assert model.cumulants(maturity) == pytest.approx(HESTON.cumulants(maturity), rel=100 * rtol)


@STOPS_OR_RAISES
def test_cumulants_come_from_a_circle_on_which_the_solver_does_not_stop(raises):
    def log_cf(z, T):
        if z.imag.max() < 0.5:
            return MODEL.log_cf(z, T)
        if raises:
            raise RuntimeError("the solver failed")
        return MODEL.log_cf(z, T / 2)

    assert result("price", CustomModel(log_cf), terms=256) == pytest.approx(result("price", MODEL, terms=256), abs=1e-9)
    assert CustomModel(log_cf).cumulants(T) == pytest.approx(MODEL.cumulants(T), rel=1e-4)


@STOPS_OR_RAISES
def test_moments_at_which_a_solver_stops_are_refused(raises):
    model = CustomModel(own.solved(Heston(0.04, 2, 0.06, 0.5, -0.7), raises=raises, rtol=1e-6), (-4, 4))
    with pytest.raises(ValueError, match=r"moments=\(-4.0, 4.0\) does not hold at maturity 5"):
        CosPricer().price(model, K, 5.0, forward=1.0)


def test_a_solver_that_runs_out_of_steps_among_fixed_terms_is_refused():
    model = CustomModel(lambda z, T: MODEL.log_cf(z, T * min(1, 20 / abs(z).max())))
    with pytest.raises(ValueError, match="stops short of the maturity 2"):
        result("price", model, terms=256)


@pytest.mark.parametrize("options", [{}, {"terms": 64}], ids=str)
def test_a_bug_is_not_taken_for_a_solver_that_stops(options):
    def log_cf(z, T):
        return MODEL.log_cf(z, T) * {1.0: 1}[T]

    with pytest.raises(KeyError):
        result("price", CustomModel(log_cf, (-2, 4)), **options)
