import dataclasses
import inspect
import pickle

import mpmath
import numpy as np
import pytest
from support import EXAMPLES, HESTON, VG

from paper_repro import (
    CGMY,
    NIG,
    Bates,
    BlackScholes,
    CosPricer,
    CustomModel,
    Heston,
    Kou,
    Merton,
    VarianceGamma,
    reference,
)
from paper_repro.engine.models.law import ENVELOPE, ask_samples

U = np.r_[0, np.geomspace(1e-3, 300, 70)]


def precise_heston(z, T, v0, kappa, theta, sigma, rho):
    v0, kappa, theta, sigma, rho = map(mpmath.mpf, (v0, kappa, theta, sigma, rho))
    beta = kappa - 1j * rho * sigma * z
    D = mpmath.sqrt(beta**2 + (z * z + 1j * z) * sigma**2)
    G, decay = (beta - D) / (beta + D), mpmath.exp(-D * T)
    drift = (beta - D) * T - 2 * mpmath.log((1 - G * decay) / (1 - G))
    return (v0 * (beta - D) * (1 - decay) / (1 - G * decay) + kappa * theta * drift) / sigma**2


@pytest.mark.parametrize(
    ("model", "twin"),
    [(HESTON, reference.heston), (VG, reference.variance_gamma), (BlackScholes(0.3), reference.black_scholes)],
)
@pytest.mark.parametrize("shift", [0, -0.5j])
def test_log_cf_matches_its_plain_twin(model, twin, shift):
    expected = twin(U + shift, 2.0, **dataclasses.asdict(model))
    np.testing.assert_allclose(model.log_cf(U + shift, 2.0), expected, rtol=1e-13, atol=1e-15)


@pytest.mark.parametrize("model", EXAMPLES, ids=repr)
def test_a_model_is_a_normalised_martingale_under_its_envelope(model):
    assert abs(model.log_cf([0, -1j], 1.7)).max() < 1e-14
    for tilt in (0, -0.5, 2):
        envelope = U - 1j * tilt
        model.ask(ask_samples, 1.7, ENVELOPE, 0.0, envelope)
        assert (model.log_cf(U - 1j * tilt, 1.7).real <= envelope.real + 1e-13).all()
        assert (np.diff(envelope.real) <= 0).all()


@pytest.mark.parametrize("T", [1.0, 30.0, 300.0, 3000.0])
@pytest.mark.parametrize("u", [0, 1e-14, 1e-9, 1e-3])
def test_heston_keeps_its_digits_near_minus_i_when_kappa_is_below_rho_sigma(T, u):
    parameters = (0.04, 0.5, 0.04, 1.0, 0.95)
    with mpmath.workdps(100):
        expected = complex(precise_heston(mpmath.mpc(u, -1), T, *parameters)) if u else 0
    assert Heston(*parameters).log_cf(u - 1j, T) == pytest.approx(expected, rel=1e-12, abs=1e-16)


@pytest.mark.parametrize("model", EXAMPLES, ids=repr)
def test_cumulants_are_the_derivatives_of_log_cf(model):
    np.testing.assert_allclose(model.cumulants(1.3), CustomModel(model.log_cf).cumulants(1.3), rtol=1e-8, atol=1e-14)


def test_heston_keeps_its_digits_on_both_sides_of_its_switch_to_a_quadrature():
    rng = np.random.default_rng(0)
    for _ in range(100):
        kappa, sigma, u = 10 ** rng.uniform([-7, -7, -1], [-1, -2, 1])
        parameters, z = (0.0, kappa, 0.3, sigma, rng.uniform(-1, 1)), u - 1j * rng.uniform(-3, 3)
        with mpmath.workdps(100):
            expected = complex(precise_heston(mpmath.mpc(z), 1.0, *parameters))
        assert Heston(*parameters).log_cf(z, 1.0) == pytest.approx(expected, rel=3e-13, abs=0)


@pytest.mark.parametrize("sigma", [1e-12, 1e-6, 1e-2, 2.0])
@pytest.mark.parametrize("kappa", [1e-9, 1e-4, 0.3, 5.0, 400.0])
def test_heston_keeps_its_digits_as_sigma_or_kappa_vanishes(sigma, kappa):
    parameters = (0.04, kappa, 0.09, sigma, -0.6)
    with mpmath.workdps(150):
        values = [complex(precise_heston(mpmath.mpf(u), 2, *parameters)) for u in U[1::7]]
        series = mpmath.taylor(lambda s: precise_heston(-1j * s, 2, *parameters).real, 0, 4, h=mpmath.mpf("1e-22"))
        cumulants = [float(series[1]), float(2 * series[2]), float(24 * series[4])]
    np.testing.assert_allclose(Heston(*parameters).log_cf(U[1::7], 2.0), values, rtol=1e-13, atol=1e-16)
    np.testing.assert_allclose(Heston(*parameters).cumulants(2.0), cumulants, rtol=1e-11)


@pytest.mark.parametrize(
    ("edge", "limit"),
    [
        (Heston(0.04, 2.0, 0.04, 0.0, -0.5), BlackScholes(0.2)),
        (Heston(0.04, 0.0, 0.3, 0.0, 1.0), BlackScholes(0.2)),
        (Heston(0.04, 1.0, 0.04, 0.3, -1.0), Heston(0.04, 1.0, 0.04, 0.3, -1 + 1e-10)),
        (Heston(0.04, 1.0, 0.04, 0.3, 1.0), Heston(0.04, 1.0, 0.04, 0.3, 1 - 1e-10)),
        (VarianceGamma(0.2, 0.0, -0.3), BlackScholes(0.2)),
        (Merton(0.2, 0.0, -0.5, 2.0), BlackScholes(0.2)),
        (Kou(0.2, 0.0, 0.3, 2.0, 1.0), BlackScholes(0.2)),
        (Bates(0.1, 1.0, 0.1, 1.0, -0.9, 0.0, -0.1, 0.1), HESTON),
        (CGMY(4.0, 5.0, 10.0, 0.0), VarianceGamma(0.4, 0.25, -0.4)),
        (CGMY(0.5, 5.0, 10.0, 1.0), CGMY(0.5, 5.0, 10.0, 1 + 1e-9)),
        (CGMY(0.5, 5.0, 10.0, 0.5), CGMY(0.5, 5.0, 10.0, 0.5 + 1e-9)),
    ],
    ids=repr,
)
def test_a_removable_singularity_gives_the_limit(edge, limit):
    prices = [CosPricer(tol=1e-9).price(model, [0.6, 1.0, 1.5], 1.0, forward=1.0) for model in (edge, limit)]
    np.testing.assert_allclose(*prices, rtol=0, atol=5e-9, equal_nan=False)


@pytest.mark.parametrize(
    ("model", "changes", "condition"),
    [
        (BlackScholes(0.2), {"sigma": -0.1}, "sigma >= 0"),
        (BlackScholes(0.2), {"sigma": float("nan")}, "sigma must be finite, got nan"),
        (HESTON, {"rho": -1.01}, "-1 <= rho <= 1.*rho=-1.01"),
        (HESTON, {"v0": -1e-9}, "v0 >= 0"),
        (HESTON, {"kappa": -1}, "kappa >= 0"),
        (VG, {"theta": 4.0}, r"nu \(theta"),
        (EXAMPLES[3], {"jump_std": -0.1}, "jump_std >= 0"),
        (EXAMPLES[4], {"intensity": -1.0}, "intensity >= 0"),
        (EXAMPLES[4], {"theta": -1.0}, "theta >= 0"),
        (EXAMPLES[5], {"eta_up": 1.0}, "eta_up > 1"),
        (EXAMPLES[5], {"p_up": 1.5}, "p_up <= 1"),
        (NIG(15.0, -5.0, 0.5), {"beta": 14.5}, r"\|beta \+ 1\| < alpha"),
        (EXAMPLES[7], {"Y": 2.0}, "Y < 2"),
        (EXAMPLES[7], {"M": 0.9}, "M > 1"),
    ],
)
def test_parameters_outside_the_domain_are_refused_by_name(model, changes, condition):
    with pytest.raises(ValueError, match=condition):
        dataclasses.replace(model, **changes)


@pytest.mark.parametrize("value", ["0.2", None, True, 1j, [0.2]])
def test_a_parameter_must_be_a_number(value):
    with pytest.raises(TypeError, match="sigma must be a real number"):
        BlackScholes(value)


@pytest.mark.parametrize("model", [*EXAMPLES, CustomModel(HESTON.log_cf)], ids=lambda model: type(model).__name__)
def test_models_are_immutable_and_pickle(model):
    assert pickle.loads(pickle.dumps(model)).cumulants(1.0) == model.cumulants(1.0)
    assert model in {model}
    with pytest.raises(AttributeError):
        model.sigma = 0.3


def test_equal_parameters_make_equal_models():
    assert len({Merton(1, 2, 0, 1), Merton(1.0, np.float32(2), np.int8(0), 1.0), Merton(1, 2, 0, 2)}) == 2


def test_a_model_is_a_dataclass_in_every_way():
    @dataclasses.dataclass(frozen=True)
    class Mine(Heston):
        pass

    named = {"rho": -0.9, "v0": 0.1, "kappa": 1, "theta": 0.1, "sigma": 1}
    assert Heston(**named) == HESTON
    assert Mine(**named).cumulants(1) == HESTON.cumulants(1)
    assert list(inspect.signature(Heston).parameters) == [field.name for field in dataclasses.fields(Heston)]
    assert Merton(1e308, 1e308, 0, 0).intensity == 1e308  # their sum is not finite, but each of them is
    with pytest.raises(TypeError, match=r"Heston\.__init__\(\) missing 1 required positional argument: 'rho'"):
        Heston(0.1, 1, 0.1, 1)
