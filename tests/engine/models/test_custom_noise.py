"""Formulas as textbooks print them lose digits. That is measured and counted, and is never a ground to refuse them."""

import re

import draws
import hunt
import numpy as np
import own_formulas as own
import pytest
from contours import truth
from own_formulas import EVERY_MOMENT, textbook, true_moments
from scipy.stats import norm
from support import EXAMPLES, accuracy_warnings, black_scholes, cases, fewer_if_plain

import paper_repro
from paper_repro import CGMY, AccuracyWarning, CosPricer, CustomModel, Heston, VarianceGamma
from paper_repro.engine.cos import retries
from paper_repro.engine.models.custom.noise import CLUSTER, roughness

PRICER = CosPricer()
MILD = Heston(0.04, 2.0, 0.04, 0.3, -0.7)
K = np.array([0.8, 1.0, 1.2])
EITHER_WAY = pytest.mark.parametrize("moments", [None, (-5, 10)], ids=["no moments", "moments"])
FORMULAS = {
    "heston": own.heston,
    "heston_pw": own.heston_by_periods,
    "merton": own.merton,
    "bates": own.bates,
    "cgmy": own.cgmy,
}
SLIPS = {
    None: lambda formula: formula,
    "real_part": lambda formula: lambda z, T: formula(z.real + 0j, T),
    "complex64": lambda formula: lambda z, T: formula(z, T).astype(np.complex64),
}


def stated_error(caught):
    return float(re.search(r"estimated error is (inf|[\d.]+e.\d+)", str(caught[0].message))[1])


def replay(case):
    if "formula" in case:
        formula = SLIPS[case.get("slip")](FORMULAS[case["formula"]](*case["params"].values()))
        model = CustomModel(formula, tuple(map(float, case["moments"])) if "moments" in case else None)
    else:
        model = getattr(paper_repro, case["model"])(**case["params"])
    result = getattr(CosPricer(**case["pricer"]), case["method"])(model, **case["arguments"])
    if entry := case.get("entry"):
        result = result[entry] if isinstance(result, dict) else getattr(result, entry)
    return result[case["index"]]


@pytest.mark.heavy
@pytest.mark.parametrize("case", cases("own_formulas"), ids=lambda case: case["id"])
def test_a_hard_case_is_right_or_says_so(case):
    if case.get("slip") == "real_part":
        with pytest.raises(ValueError, match=r"not analytic.*z\.real"):
            replay(case)
        return
    with accuracy_warnings() as caught:
        found = replay(case)
    assert caught or abs(found - case["truth"]) <= case["allowed"]
    assert not (caught and (case["expect"] == "right, with no warning" or case["id"].startswith("near-expiry")))


@pytest.mark.parametrize("size", [1e-13, 1e-7])
def test_a_cluster_gives_the_size_of_its_noise(size):
    rng = np.random.default_rng(0)
    u = rng.uniform(1, 5, (400, 1)) + 0.005 * CLUSTER
    found = roughness(own.lognormal(u, 1.0) + size * rng.standard_normal(u.shape))
    assert np.sqrt(np.mean(np.square(found))) == pytest.approx(size, rel=0.05)


@EITHER_WAY
@pytest.mark.parametrize("size", [1e-9, 1e-6])
def test_planted_noise_warns_with_its_size_only_where_it_matters(moments, size):
    rng = np.random.default_rng(1)

    def formula(z, T):
        return own.lognormal(z, T) + size * rng.standard_normal(z.shape) * (z * (z + 1j) != 0)

    model, right = CustomModel(formula, moments), black_scholes("digital_put", K, 1.0, 0.3, 1.0)[0]
    with pytest.warns(AccuracyWarning, match="is itself off by") as caught:
        found = CosPricer(tol=size / 30).cdf(model, np.log(K), 1.0)
    assert abs(found - right).max() <= stated_error(caught) < 300 * size
    assert abs(CosPricer(tol=1000 * size).cdf(model, np.log(K), 1.0) - right).max() <= 1000 * size


@pytest.mark.heavy
@pytest.mark.parametrize("has_moments", [False, True])
def test_noise_in_a_drift_is_counted(has_moments):
    """The error of the value at -i is smooth, and a narrow law magnifies it."""
    for nu in np.geomspace(1e-9, 1e-6, 40):
        model = VarianceGamma(0.002, nu, -0.01)
        custom, x = CustomModel(textbook(model), (-3e3, 3e3) if has_moments else None), np.array([-1e-3, 0, 1e-3])
        tol = 1e-14 / nu
        with accuracy_warnings() as caught:
            found = CosPricer(tol=tol, max_terms=2**12).cdf(custom, x, 1.0)
        assert caught or abs(found - CosPricer(tol=1e-11).cdf(model, x, 1.0)).max() <= tol, nu


@pytest.mark.heavy
def test_textbook_heston_near_expiry_has_its_theta_with_no_warning():
    rng = np.random.default_rng(2)
    for _ in range(fewer_if_plain(60)):
        model, T = hunt.draws.market(rng, "heston"), rng.uniform(1, 8) * hunt.HOUR
        strikes = np.exp(np.sqrt(model.v0 * T) * np.linspace(-2, 2, 9))
        custom = CustomModel(textbook(model), true_moments(model, T))
        found, right = (PRICER.sensitivities(each, strikes, T, forward=1)["maturity"] for each in (custom, model))
        np.testing.assert_allclose(found, right, 1e-6, 1e-6)


@pytest.mark.heavy
@EITHER_WAY
@pytest.mark.parametrize("sigma", [1e-2, 1e-3, 1e-4, 1e-5, 3e-6])
@pytest.mark.parametrize("T", [1 / 365, 1.0])
def test_the_usual_check_against_black_scholes_is_right_or_warns(moments, sigma, T):
    model = Heston(0.05, 4.0, 0.15, sigma, -0.6)
    custom, strikes = CustomModel(textbook(model), moments), K ** np.sqrt(T)
    for tol in (1e-4, 1e-8, 1e-11):
        with accuracy_warnings() as caught:
            found = CosPricer(tol=tol, max_terms=2**12).implied_vol(custom, strikes, T, forward=1)
        right = CosPricer(tol=1e-12).implied_vol(model, strikes, T, forward=1)
        assert caught or abs(found - right).max() <= tol
        assert not (caught and moments and tol * sigma**2 > 1e-13)


def in_single_precision(formula):
    return lambda z, T: formula(z.astype(np.complex64), np.float32(T))


def right_or_warned(model, custom, T, tol):
    strikes = np.exp(np.sqrt(model.cumulants(T)[1]) * np.linspace(-2, 2, 9))
    with accuracy_warnings() as caught:
        found = CosPricer(tol=tol, max_terms=2**12).price(custom, strikes, T, forward=1)
    errors = abs(found - CosPricer(tol=1e-11).price(model, strikes, T, forward=1))
    return bool(caught) or (errors <= tol * np.maximum(strikes, 1)).all()


@pytest.mark.heavy
@pytest.mark.parametrize("name", ["kou", "merton", "heston"])
def test_true_moments_are_not_refused_in_single_precision(name):
    """Here z itself is rounded, so the formula is flat across a cluster that is too narrow."""
    rng = np.random.default_rng(0)
    for _ in range(30):
        model, T = draws.market(rng, name), 10 ** rng.uniform(-4, -2)
        custom = CustomModel(in_single_precision(textbook(model)), true_moments(model, T))
        assert right_or_warned(model, custom, T, 1e-6)


STAIRCASES = {  # Heston's parameters, the maturity and tol
    "few terms": (
        (0.15632873386954127, 3.8072134196560357, 0.13102588075870278, 1.1907611149530654e-05, -0.9417321626191419),
        0.0001186453007061289,
        1e-8,
    ),
    "smooth and wrong near 0": ((0.00775, 2.278, 0.0644, 2.5e-07, -0.4424), 1.167e-4, 1e-6),
    "rough only far out": ((0.2857, 0.2207, 0.02224, 1.475e-07, -0.2796), 3.175e-4, 1e-6),
    "a modulus above 1": ((0.0898, 5.659, 0.0974, 3.054e-07, -0.159), 5.45e-4, 1e-4),
}


@pytest.mark.heavy
@pytest.mark.parametrize("formula", [own.heston, own.heston_by_periods])
@pytest.mark.parametrize("moments", [None, (-10, 10), (-1e6, 1e6)])
@pytest.mark.parametrize("name", STAIRCASES)
def test_a_formula_with_few_digits_left_is_right_or_warns(name, moments, formula):
    parameters, T, tol = STAIRCASES[name]
    assert right_or_warned(Heston(*parameters), CustomModel(formula(*parameters), moments), T, tol)


def test_a_volatility_that_misses_names_a_failure_before_the_noise():
    def formula(z, T):
        return np.where(abs(z.real) < 10, MILD.log_cf(z, T).astype(np.complex64), np.nan)

    with pytest.warns(AccuracyWarning, match="stops being finite"):
        PRICER.implied_vol(CustomModel(formula, (-5, 10)), K, 1.0, forward=1)


def test_noise_is_not_called_a_heavy_tail_or_a_negative_density():
    single = CustomModel(SLIPS["complex64"](own.heston(0.04, 2, 0.04, 0.5, -0.7)))
    with pytest.warns(AccuracyWarning, match=r"^(?!.*heavy).*is itself off by"):
        CosPricer(max_terms=2**14).implied_vol(single, K, 0.5, forward=1)
    with pytest.warns(AccuracyWarning, match=r"^(?!.*(negative|branch)).*(noise reaches|is itself off)"):
        CosPricer(max_terms=2**14).price(CustomModel(own.heston(0.04, 2, 0.04, 1e-5, -0.5)), 1, 1 / 365, forward=1)


@pytest.mark.heavy
def test_a_volatility_beyond_the_end_of_the_law_warns_however_far_the_moments_reach():
    rng = np.random.default_rng(0)
    for _ in range(20):
        v0, kappa, theta, sigma = rng.uniform([0.02, 0.5, 0.02, 0.3], [0.2, 3, 0.1, 0.9])
        model = CustomModel(own.heston(v0, kappa, theta, sigma, -1), moments=(-0.5, np.inf))
        with pytest.warns(AccuracyWarning):
            CosPricer(max_terms=2**14).implied_vol(model, 1.1 * np.exp((v0 + kappa * theta) / sigma), 1.0, forward=1)


@pytest.mark.parametrize("T", [1 / 8760, 1 / 52, 1.0])
def test_a_guard_that_blanks_the_moments_is_refused(T):
    model = CustomModel(lambda z, T: np.where(z.real == 0, 0, MILD.log_cf(z, T)), (-3, 8))
    with pytest.raises(ValueError, match=r"not analytic.*z\.real"):
        PRICER.price(model, K, T, forward=1)


def test_noise_at_zero_is_no_fault_of_normalisation():
    model = CGMY(2.119, 11.472, 7.783, 1.00001)

    def formula(z, T):
        return textbook(model)(z, T) + 2e-9

    found = CosPricer(tol=1e-4).price(CustomModel(formula, (-5, 5)), K, 15.0, forward=1)
    np.testing.assert_allclose(found, PRICER.price(model, K, 15.0, forward=1), rtol=0, atol=1e-4)
    with pytest.raises(ValueError, match="not normalised"):
        CustomModel(lambda z, T: own.lognormal(z, T) + 2e-9)


@pytest.mark.heavy
@pytest.mark.parametrize("model", EXAMPLES, ids=repr)
@pytest.mark.parametrize("has_moments", [False, True])
def test_a_clean_formula_gets_no_warning_at_the_tightest_tolerance(model, has_moments):
    for T in (2.0, 30.0):
        custom = CustomModel(model.log_cf, true_moments(model, T) if has_moments else None)
        for kind in ("put", "digital_put"):
            found = CosPricer(tol=1e-12).greeks(custom, K, T, forward=1, kind=kind).price
            right = K * truth(model, T, np.log(K), "put")[0] if kind == "put" else truth(model, T, np.log(K), "cdf")[0]
            np.testing.assert_allclose(found, right, rtol=0, atol=1.2e-12)


@pytest.mark.parametrize("intensity", [1.0, 1e-6])
def test_one_term_that_ignores_the_imaginary_part_is_found(intensity):
    jumps = own.merton(0.0, intensity, 0.0, 0.2)
    model = CustomModel(lambda z, T: own.lognormal(z, T) + jumps(z.real + 0j, T), EVERY_MOMENT)
    with pytest.raises(ValueError, match="not analytic") if intensity == 1 else pytest.warns(match="not analytic"):
        PRICER.price(model, K, 1.0, forward=1)


def test_a_lucky_step_needs_a_second_that_agrees(monkeypatch):
    """Only the second step tried is free of doubt, and its result is off."""
    run_block = retries.run_block

    def with_luck(task, model, sampler, book, doubts, rows, out, packed):
        terms = run_block(task, model, sampler, book, doubts, rows, out, packed)
        step = -np.frombuffer(packed)[0]
        if step == retries.FRACTIONS[0]:
            doubts.append(retries.Shortfall(5.0, "the sensitivity to maturity", 1.0, retries.DIFFERENCES))
        out += error * (step == retries.FRACTIONS[1])
        return terms

    monkeypatch.setattr(retries, "run_block", with_luck)
    model, error = CustomModel(own.lognormal), 0.0
    PRICER.sensitivities(model, K, 1.0, spot=1)
    error = 1e-5
    with pytest.warns(AccuracyWarning, match="sensitivity to maturity") as caught:
        PRICER.sensitivities(model, K, 1.0, spot=1)
    assert stated_error(caught) >= error


@EITHER_WAY
def test_a_doubt_names_the_quantity_that_has_it(moments):
    last = 18.0 if moments else 16.5  # enough for the CDF
    model = CustomModel(lambda z, T: np.where(abs(z.real) < last, own.lognormal(z, T), np.nan), moments)
    CosPricer(tol=1e-6).cdf(model, np.log(K), 1.0)
    with pytest.warns(AccuracyWarning, match="^Cannot vouch for tol=1e-06 on the density's slope"):
        CosPricer(tol=1e-6).greeks(model, K, 1.0, forward=1, kind="digital_put")


@pytest.mark.heavy
@EITHER_WAY
def test_a_modulus_that_grows_again_is_used_up_to_its_trough(moments):
    """As in approximate Heston-Hull-White, where a negative correlation takes some normal variance away."""

    def approximation(variance):
        return CustomModel(lambda z, T: MILD.log_cf(z, T) + variance / 2 * (z * z + 1j * z), moments)

    with pytest.warns(AccuracyWarning, match=r"estimated error is \d.*grows again from u = \d.*raise tol") as caught:
        found = PRICER.price(approximation(0.004), K, 1.0, forward=1)
    assert "logarithms" not in str(caught[0].message)
    assert 1e-8 < stated_error(caught) < 1e-3
    looser = CosPricer(tol=min(10 * stated_error(caught), 1e-3)).price(approximation(0.004), K, 1.0, forward=1)
    np.testing.assert_allclose(found, looser, rtol=0, atol=12 * stated_error(caught))
    harmless = PRICER.price(approximation(1e-7), K, 1.0, forward=1)
    np.testing.assert_allclose(harmless, PRICER.price(MILD, K, 1.0, forward=1), rtol=0, atol=1e-6)


@EITHER_WAY
@pytest.mark.parametrize("T", [21 / 252, 0.3])
def test_a_formula_that_counts_whole_days_warns_of_its_theta(moments, T):
    model = CustomModel(lambda z, T: own.lognormal(z, round(252 * T) / 252), moments)
    PRICER.greeks(model, K, T, forward=1)
    with pytest.warns(AccuracyWarning, match="does not change with the maturity.*whole days"):
        PRICER.sensitivities(model, K, T, spot=1, rate=0.03)


@EITHER_WAY
def test_a_costly_formula_may_return_nan_beyond_a_frequency(moments):
    def cut_at(last):
        return CustomModel(lambda z, T: np.where(abs(z.real) < last, MILD.log_cf(z, T), np.nan), moments)

    right = K * truth(MILD, 1.0, np.log(K), "put")[0]
    np.testing.assert_allclose(PRICER.price(cut_at(150), K, 1.0, forward=1, kind="put"), right, rtol=0, atol=1.2e-8)
    with pytest.warns(AccuracyWarning, match=r"stops being finite .* at u = 3\d") as caught:
        found = PRICER.price(cut_at(30), K, 1.0, forward=1, kind="put")
    assert abs(found - right).max() <= stated_error(caught) < 0.01


@pytest.mark.heavy
def test_a_near_lattice_is_not_refused_for_a_negative_density():
    model, pricer = paper_repro.Merton(0.000172, 15.099, 0.80628, 0.00015), CosPricer(max_terms=2**14)
    with pytest.warns(AccuracyWarning, match="raise max_terms"):
        pricer.sensitivities(CustomModel(model.log_cf), np.exp(-20), 12.8367, forward=1, kind="digital_call")


@pytest.mark.parametrize("v0", [0.0, 1e-9])
@pytest.mark.parametrize("kappa", np.geomspace(1e-9, 1, 28))
def test_built_in_heston_keeps_its_digits_as_its_variance_only_begins_to_rise(v0, kappa):
    T, theta = 0.05, 2.5
    risen = kappa * T**2 * sum((-kappa * T) ** n / np.prod(np.arange(1, n + 3)) for n in range(12))
    deviation, d = np.sqrt(v0 * (T - risen) + theta * risen), np.array([-1.0, 0.3, 1.0])
    found = CosPricer(tol=1e-11).cdf(Heston(v0, kappa, theta, 0.0, -0.9), deviation * (d - deviation / 2), T)
    np.testing.assert_allclose(found, norm.cdf(d), rtol=0, atol=1e-11)


def test_a_built_in_drift_that_cancels_is_counted():
    model, x = VarianceGamma(1e-4, 1e-9, -4.0), np.array([-5e-4, 0.0, 5e-4])
    CosPricer(tol=1e-9).cdf(model, x, 10.0)
    with pytest.warns(AccuracyWarning, match="rounding of the model's formula"):
        CosPricer(tol=1e-12).cdf(model, x, 10.0)
