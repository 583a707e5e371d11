"""The paper's equations agree with each other and with a closed form, and refuse what they cannot price."""

import shutil
import subprocess
import sys
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm
from support import black_scholes

from paper_repro import Heston, reference, reference_tilted
from paper_repro.suite.measuring.cases import VG_CASES

K = np.linspace(0.5, 2.0, 31)
A, B = reference.truncation_range(-0.045, 0.09, 0.0, 12)


def lognormal(z):
    return reference.black_scholes(z, 1.0, 0.3)


@pytest.mark.parametrize("formula", ["classic", "alternative"])
def test_the_sum_and_its_nufft_form_agree_term_for_term(formula):
    plain, fast = getattr(reference, f"{formula}_sum"), getattr(reference, f"{formula}_nufft")
    few = plain(lognormal, K, A, B, 9)
    np.testing.assert_allclose(fast(lognormal, K, A, B, 9), few, rtol=0, atol=1e-14)
    np.testing.assert_allclose(fast(lognormal, K, A, B, 9, reference.nufft), few, rtol=0, atol=1e-11)
    np.testing.assert_allclose(plain(lognormal, K, A, B, 96), black_scholes("put", K, 1, 0.3, 1)[0], rtol=0, atol=1e-14)


def test_the_density_is_normal():
    x = np.log(K)
    np.testing.assert_allclose(
        reference.density_nufft(lognormal, x, A, B, 96), norm.pdf(x, -0.045, 0.3), atol=1e-13, rtol=0
    )


def test_the_file_works_alone_and_its_example_is_right(tmp_path):
    shutil.copy(reference.__file__, tmp_path)
    script = (
        "import doctest, sys; sys.modules.update(paper_repro=None, numba=None); import reference;"
        "print(*doctest.testmod(reference))"
    )
    run = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, encoding="utf-8", check=True
    )
    assert run.stdout == "0 3\n"


@given(st.floats(0.01, 10), st.floats(0.05, 0.6), st.floats(0.05, 1), st.floats(-0.5, 0.3))
def test_cumulants_match_variance_gammas_closed_form(T, sigma, nu, theta):
    c1 = T * (theta + np.log(1 - theta * nu - sigma**2 * nu / 2) / nu)
    c2 = T * (sigma**2 + nu * theta**2)
    c4 = 3 * T * nu * (sigma**4 + 2 * theta**4 * nu**2 + 4 * sigma**2 * theta**2 * nu)
    found = reference.cumulants(lambda z: reference.variance_gamma(z, T, sigma, nu, theta))
    assert found == pytest.approx((c1, c2, c4), rel=1e-9, abs=1e-12)


@given(st.floats(0.003, 30), st.floats(0.05, 5), st.floats(0.05, 3), st.floats(-0.99, 0.99))
def test_cumulants_give_hestons_range_however_near_its_moments_explode(T, kappa, sigma, rho):
    parameters = 0.04, kappa, 0.06, sigma, rho
    found = reference.cumulants(lambda z: reference.heston(z, T, *parameters))
    expected = reference.truncation_range(*Heston(*parameters).cumulants(T), 8)
    assert reference.truncation_range(*found, 8) == pytest.approx(expected, rel=1e-4)  # c4 is under two roots


def test_a_law_without_cumulants_is_refused():
    with pytest.raises(ValueError, match="log_cf has no cumulants"):
        reference.cumulants(lambda z: -((z * z) ** 0.75))


@pytest.mark.parametrize(
    ("transform", "tol"),
    [*((reference.nufft, tol) for tol in (1e-3, 1e-12)), *((reference.pynufft, tol) for tol in (1e-2, 1e-4, 1e-6))],
)
@pytest.mark.parametrize("N", [5, 33, 512])
def test_a_library_transform_follows_its_tolerance(transform, tol, N):
    rng = np.random.default_rng(N)
    f, points = rng.normal(size=N) + 1j * rng.normal(size=N), rng.uniform(-1, 1, 50)
    error = abs(transform(f, points, tol) - reference.nudft(f, points)).max() / abs(f).sum()
    assert tol / 1e4 < error < tol * (8 if transform is reference.nufft else 1)  # FINUFFT aims at tol, with no bound


def test_the_papers_million_terms_reach_its_twelve_digits():
    case = VG_CASES[3]
    log_cf = partial(reference.variance_gamma, T=case.maturity, **case.parameters)
    a, b = reference.truncation_range(*reference.cumulants(log_cf), 20)
    strikes, calls = np.array([60, 90, 140]), [40.5900314461496, 20.0293202541276, 10.7405868450966]
    for transform, bound in ((reference.nufft, 1e-10), (partial(reference.nufft, tol=1e-16), 1e-12)):
        puts = case.forward * reference.classic_nufft(log_cf, strikes / case.forward, a, b, 2**20, transform)
        np.testing.assert_allclose(case.discount * (puts + case.forward - strikes), calls, rtol=0, atol=bound)


@pytest.mark.parametrize("name", ["classic_sum", "alternative_sum", "classic_nufft", "alternative_nufft"])
def test_bad_input_is_refused_by_name_and_value(name):
    formula = getattr(reference, name)
    for strike in (1e-3, 50, 0, -1, np.nan):
        with pytest.raises(ValueError, match=f"K = {strike:g} is outside the range"):
            formula(lognormal, [1, strike], A, B, 16)
    with pytest.raises(ValueError, match=r"M must be .* got 0"):
        formula(lognormal, K, A, B, 0)


def test_a_density_outside_the_range_is_refused():
    with pytest.raises(ValueError, match="x = 9 is outside the range"):
        reference.density_nufft(lognormal, [0, 9], A, B, 16)


def on_points(name, transform=None):
    """Each public function of points, as a function of ln K alone."""
    function, chosen = getattr(reference, name), {"transform": transform} if transform else {}
    if name in ("nudft", "nufft", "pynufft"):
        return lambda x: function(np.arange(8) + 1j, x)
    if name == "tilted_nufft":
        return lambda x: function(lognormal, x, -4, 10, 50, **chosen)
    if name == "multilevel_nufft":
        return lambda x: function(lognormal, x, 0.0, -4, 10, 64, 1e-8, **chosen)
    return lambda x: function(lognormal, x if name == "density_nufft" else np.exp(x), A, B, 64, **chosen)


@pytest.mark.parametrize("shape", [(2, 1), (1, 3), (2, 3, 2), (64, 1)])
@pytest.mark.parametrize(
    ("name", "transform"),
    [
        *((name, None) for name in ("classic_sum", "alternative_sum", "nudft", "nufft", "pynufft")),
        *(
            (f"{series}_nufft", transform)
            for series in ("classic", "alternative", "density", "tilted", "multilevel")
            for transform in (None, reference.nufft)
        ),
    ],
)
def test_a_result_has_the_shape_of_its_points(name, transform, shape):
    function, x = on_points(name, transform), np.random.default_rng(1).uniform(-0.4, 0.4, shape[::-1]).T
    found = function(x.tolist())
    assert found.shape == shape
    np.testing.assert_array_equal(function(x), found)
    np.testing.assert_allclose(found.ravel(), function(x.ravel()), rtol=0, atol=1e-15)
    assert function(0.1).shape == (1,)


@pytest.mark.parametrize("variance", [1e-4, 0.09, 5])
@pytest.mark.parametrize("share", [1, 1e-3])
@pytest.mark.parametrize(
    "square",
    [lambda z: abs(z) ** 2, lambda z: z.real**2, lambda z: z * z.conj(), lambda z: z * z + abs(z) ** 1.5],
    ids=["abs", "real", "conj", "stable"],
)
def test_a_formula_that_is_right_only_for_real_z_gets_no_cumulants(square, share, variance):
    with pytest.raises(ValueError, match=r"analytic there, which a formula with abs\(z\)"):
        reference.cumulants(lambda z: -variance / 2 * (share * square(z) + (1 - share) * z * z + 1j * z))


def test_a_fourth_cumulant_written_with_abs_is_refused_too():
    with pytest.raises(ValueError, match="analytic"):
        reference.cumulants(lambda z: lognormal(z) + 0.01 * abs(z) ** 4)


def test_the_tilted_series_do_not_import_the_reference(tmp_path):
    shutil.copy(reference_tilted.__file__, tmp_path)
    subprocess.run([sys.executable, "-c", "import reference_tilted"], cwd=tmp_path, check=True)
    assert reference.multilevel_nufft is reference_tilted.multilevel_nufft


PUTS = ["classic_sum", "alternative_sum", "classic_nufft", "alternative_nufft"]
SERIES = [*PUTS, "density_nufft"]


def skewed(z):
    return reference.heston(z, 1.0, 0.04, 1.5, 0.06, 0.6, -0.7)


def with_uniform_sum(z):
    """Plus two uniform variables, written so that it is 0/0 at zero and loses its digits near there."""
    return lognormal(z) + np.log(2 * (1 - np.cos(0.1 * z)) / (0.1 * z) ** 2)


@pytest.mark.parametrize("name", PUTS)
@pytest.mark.parametrize("spot", [1e-4, 0.05, 0.3, 1, 2, 5, 100, 4e4])
def test_a_formula_of_the_log_of_the_price_takes_its_strike_in_money(name, spot):
    def log_cf(z):
        return skewed(z) + 1j * z * (np.log(spot) + 0.05)

    a, b = reference.truncation_range(*reference.cumulants(log_cf), 12)
    put = np.exp(-0.05) * getattr(reference, name)(log_cf, spot, a, b, 4096)
    assert 100 * put / spot == pytest.approx(5.867541, abs=1e-6)


@given(st.sampled_from(PUTS), st.floats(0.01, 1), st.floats(-8, 8), st.floats(-3, 3))
def test_a_formula_may_keep_any_drift(name, sigma, drift, deviations):
    def log_cf(z):
        return reference.black_scholes(z, 1.0, sigma) + 1j * z * drift

    a, b = reference.truncation_range(drift - sigma**2 / 2, sigma**2, 0.0, 12)
    strike = np.exp(deviations * sigma)
    put = getattr(reference, name)(log_cf, np.exp(drift) * strike, a, b, 128)
    assert put / np.exp(drift) == pytest.approx(black_scholes("put", strike, 1, sigma, 1)[0], abs=1e-11)


def for_real_z_alone(z):
    if np.iscomplexobj(z):
        raise RuntimeError("z must be real")
    return reference.black_scholes(z, 1.0, 0.2)


@pytest.mark.parametrize("name", ["classic_sum", "classic_nufft"])
@pytest.mark.parametrize("share", [-0.6, -0.45, -0.12, 0.025, 0.06, 0.12, 0.24, 0.6])
@pytest.mark.parametrize("ignores_imaginary_part", [False, True])
def test_a_drift_of_any_share_of_the_range_costs_no_accuracy(name, share, ignores_imaginary_part):
    drift, strikes = share * 2 * 8 * 0.2 + 0.02, np.exp(np.linspace(-0.4, 0.4, 9))

    def log_cf(z):
        z = z.real if ignores_imaginary_part else z
        return for_real_z_alone(z) + 1j * z * drift

    a, b = reference.truncation_range(drift - 0.02, 0.04, 0.0, 8)
    puts = getattr(reference, name)(log_cf, np.exp(drift) * strikes, a, b, 128) / np.exp(drift)
    np.testing.assert_allclose(puts, black_scholes("put", strikes, 1, 0.2, 1)[0], rtol=0, atol=1e-9)


@pytest.mark.parametrize(
    ("log_cf", "a", "b"),
    [
        (partial(reference.black_scholes, T=10, sigma=0.8), -13.3, 6.9),
        (partial(reference.black_scholes, T=1, sigma=0.2), -0.9, 2.5),
        (partial(reference.variance_gamma, T=20, sigma=0.9, nu=0.3, theta=-0.2), -30.0, 12.0),
        (partial(reference.heston, T=10, v0=0.5, kappa=0.3, theta=0.5, sigma=0.8, rho=0.6), -14.0, 5.0),  # 0/0 at -i
        (partial(reference.black_scholes, T=10, sigma=0.8), -20.0, 1.0),
    ],
)
def test_a_normalised_model_gets_the_papers_formula(log_cf, a, b):
    """Its U_k are the integrals of (1 - e^y) cos η(y - a) from a to 0."""
    eta = np.arange(1, 64) * np.pi / (b - a)
    turn = np.exp(-1j * eta * a)
    U = 2 / (b - a) * ((turn - 1) / (1j * eta) - (turn - np.exp(a)) / (1 + 1j * eta)).real
    found = reference.classic_modes(log_cf, a, b, 64)[1:]
    np.testing.assert_allclose(found, np.exp(log_cf(eta)) * turn * U, rtol=0, atol=1e-14)


def test_a_range_that_ends_below_zero_is_moved_even_for_a_normalised_model():
    a, b = reference.truncation_range(-200, 400, 0, 8)
    put = reference.classic_sum(partial(reference.black_scholes, T=100, sigma=2), np.exp(-200), a, b, 256)
    assert put == pytest.approx(black_scholes("put", np.exp(-200), 100, 2, 1)[0], rel=1e-9, abs=0)


@pytest.mark.parametrize("transform", [reference.nudft, reference.nufft, reference.pynufft])
@pytest.mark.parametrize("points", [1, 7, 64])
def test_modes_are_one_row_or_one_column(transform, points):
    f, x = np.arange(64) + 1j, np.linspace(-0.4, 0.4, points)
    for modes in (f[:, None], f[None, :], f.tolist()):
        np.testing.assert_array_equal(transform(modes, x), transform(f, x), strict=True)
    with pytest.raises(ValueError, match=r"f must be .* got the shape \(8, 8\)"):
        transform(f.reshape(8, 8), x)


@pytest.mark.parametrize("name", [*SERIES, "tilted_nufft"])
@pytest.mark.parametrize("right", [skewed, with_uniform_sum])
@pytest.mark.parametrize("slip", [np.exp, lambda v: v - 0.05, lambda v: v + 2e-5], ids=["φ", "discount", "slight"])
def test_a_formula_that_is_not_0_at_zero_is_refused(name, right, slip):
    arguments = (-1, 10, 64) if name == "tilted_nufft" else (A, B, 64)
    with np.errstate(all="ignore"), pytest.raises(ValueError, match=r"log_cf\(0\) must be 0, got .*logarithm.*add rT"):
        getattr(reference, name)(lambda z: slip(right(z)), 1.0, *arguments)


def test_a_formula_may_be_undefined_at_zero():
    nodes, weights = np.polynomial.legendre.leggauss(20)
    forwards = np.exp(0.05 * np.add.outer(nodes, nodes))
    right = weights @ black_scholes("put", 1.0, 1, 0.3, forwards)[0] @ weights / 4
    for name in PUTS:
        assert getattr(reference, name)(with_uniform_sum, 1.0, A, B, 96) == pytest.approx(right, abs=1e-12)


@pytest.mark.parametrize(
    "log_cf",
    [
        lambda z: lognormal(z) + 2j * np.pi,
        lambda z: skewed(z).astype(np.complex64),
        lambda z: reference.heston(z, 1.0, 0.09, 4.0, 0.09, 1e-5, 0.0),
        lambda z: -0.1 * abs(z) ** 1.2,
    ],
    ids=["another branch", "single precision", "cancels", "heavy tails"],
)
def test_a_normalised_formula_is_not_refused(log_cf):
    eta, phi = reference.spectrum(log_cf, A, B, 8)
    np.testing.assert_allclose(phi, np.exp(log_cf(eta) - 1j * eta * A), rtol=1e-15)


@pytest.mark.parametrize("name", SERIES)
@pytest.mark.parametrize("M", [1, 64])
def test_a_whole_number_of_terms_may_be_a_float(name, M):
    series = partial(getattr(reference, name), lognormal, K, A, B)
    np.testing.assert_array_equal(series(float(M)), series(M))


@pytest.mark.parametrize("log_cf", [skewed, lambda z: reference.variance_gamma(z, 0.1, 0.12, 0.2, -0.14)])
def test_single_precision_is_named_as_the_want_of_cumulants(log_cf):
    with pytest.raises(ValueError, match=r"in double precision$"):
        reference.cumulants(lambda z: log_cf(z.astype(np.complex64)).astype(np.complex64))


def test_a_formula_for_one_number_is_told_to_vectorize():
    def log_cf(z):
        return 0 if z == 0 else lognormal(z)

    for use in (reference.cumulants, lambda f: reference.classic_sum(f, K, A, B, 96)):
        with pytest.raises(ValueError, match=r"np\.vectorize\(log_cf, otypes=\[complex\]\)"):
            use(log_cf)
        np.testing.assert_allclose(use(np.vectorize(log_cf, otypes=[complex])), use(lognormal), rtol=0, atol=1e-13)
