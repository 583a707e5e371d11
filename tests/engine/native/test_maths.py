"""The vector maths, in ulps against mpmath, over each function's whole domain."""

import mpmath
import numba
import numpy as np
import pytest

from paper_repro.engine.native import complexes, real
from paper_repro.engine.native.jit import PLAIN, Kernel, inline

DRAWS = 200 if PLAIN else 1500
rng = np.random.default_rng(1)


def spread(low, high, signed=True, count=DRAWS):
    """Sizes from 10^low to 10^high."""
    return 10.0 ** rng.uniform(low, high, count) * (rng.choice([-1, 1], count) if signed else 1)


def apply(function, x, dtype=None):
    def loop(x, out):
        for j in range(x.size):
            out[j] = function(x[j])

    out = np.empty(x.shape, dtype or x.dtype)
    Kernel(loop, (numba.typeof(x), numba.typeof(out))).run(x, out)
    return out


@pytest.fixture(autouse=True, params=["stand-ins", "bodies"] if PLAIN else ["compiled"])
def form(request, monkeypatch):
    """Plain Python has quick stand-ins for the polynomials. Both must pass."""
    if request.param == "bodies":
        for name in ("exp", "expm1", "log", "log_given_excess", "sincos", "atan2"):
            monkeypatch.setattr(real, name, getattr(real, name).__wrapped__)


def ulps(function, exact, x, dtype=None):
    with mpmath.workprec(200):
        pairs = (
            (got, exact(mpmath.mpmathify(value)))
            for got, value in zip(apply(function, x, dtype).tolist(), x.tolist(), strict=True)
        )
        errors = np.array([float(abs(got - truth) / np.spacing(float(abs(truth)))) for got, truth in pairs])
    return errors.max()


@inline
def sin(x):
    return real.sincos(x)[0]


@inline
def cos(x):
    return real.sincos(x)[1]


@inline
def angle(z):
    return real.atan2(z.imag, z.real)


EXPONENTS = np.r_[rng.uniform(-708, 709, DRAWS), spread(-300, 0), rng.uniform(-1, 1, DRAWS), -708, 709]
POSITIVE = np.r_[spread(-307, 308, False), 1 + spread(-16, -0.3), rng.uniform(0.5, 2, DRAWS), 2.3e-308, 1.7e308]
ANGLES = np.r_[spread(-300, 0), rng.uniform(-10, 10, DRAWS), spread(0, 9)]
PLANE = np.r_[spread(-70, 70) + 1j * spread(-70, 70), spread(-2, 2) + 1j * spread(-2, 2)]
STRIP = np.r_[spread(-20, 2.8) + 1j * spread(-20, 6), spread(-1, 1) + 1j * spread(-1, 1)]


@pytest.mark.parametrize(
    ("function", "exact", "x", "limit"),
    [
        (inline(lambda x: real.exp(x)), mpmath.exp, EXPONENTS, 1.5),
        (inline(lambda x: real.expm1(x)), mpmath.expm1, EXPONENTS, 2),
        (inline(lambda x: real.log(x)), mpmath.log, POSITIVE, 2),
        (sin, mpmath.sin, ANGLES, 2),
        (cos, mpmath.cos, ANGLES, 2),
        (complexes.inverse, lambda z: 1 / z, PLANE, 4),
        (complexes.sqrt, mpmath.sqrt, PLANE, 4),
        (complexes.exp, mpmath.exp, STRIP, 4),
        (complexes.expm1, mpmath.expm1, STRIP, 8),
        (complexes.log1p, mpmath.log1p, PLANE, 8),
    ],
)
def test_ulps(function, exact, x, limit):
    assert ulps(function, exact, x) <= limit


def test_atan2_ulps():
    points = np.r_[PLANE, spread(-150, 150) + 1j * spread(-150, 150), 1, -1, 1j, -1j, 1 + 1j]
    assert ulps(angle, mpmath.arg, points, float) <= 3


def test_large_angles_are_as_good_as_their_own_rounding():
    x = spread(9, 15)
    assert (abs(apply(sin, x) - np.sin(x)) <= np.spacing(abs(x))).all()


def test_beyond_their_domains_they_saturate_and_pass_nan_on():
    x = np.array([-np.inf, -1e300, -710, 710, 1e300, np.inf, np.nan])
    np.testing.assert_allclose(apply(real.exp, x), [0, 0, 0, *[np.exp(709)] * 3, np.nan], rtol=1e-15)
    np.testing.assert_allclose(apply(real.expm1, x), [-1, -1, -1, *[np.exp(709)] * 3, np.nan], rtol=1e-15)
    assert np.isfinite(apply(real.log, np.array([0.0, np.inf]))).all()
    np.testing.assert_array_equal(abs(apply(sin, x)) <= 1, [True] * 6 + [False])
