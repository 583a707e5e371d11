"""The Black inverter, against mpmath."""

import mpmath as mp
import numpy as np
import pytest

from paper_repro.engine.cos.finish import black
from paper_repro.engine.native.jit import REAL, REALS, Kernel

invert = Kernel(
    lambda x, s, error, enough: black.invert(x, s, error, enough),
    (REALS.copy(readonly=True), REALS, REALS, REAL),
    cached=False,
)


def inverted(x, log_price, error=0.0, enough=0.0):
    x, s, bound = (np.array(column, float) for column in np.broadcast_arrays(*np.atleast_1d(x, log_price, error)))
    x.flags.writeable = False
    invert.run(x, s, bound, enough)
    return s, bound


def exact(x, s):
    """ln c rounded to a double, the s that this double stands for, and ds / d ln c."""
    with mp.workdps(60 + 2 * max(0, -int(np.log10(s)))):
        a = mp.mpf(abs(x))
        u = a / s - mp.mpf(s) / 2
        far = mp.exp(a) * mp.ncdf(-u - s)
        log_price = mp.log(mp.ncdf(-u) - far) if u > -1 else mp.log1p(-mp.ncdf(u) - far)
        leverage = mp.exp(log_price) / mp.npdf(u)
        return float(log_price), float(s + (float(log_price) - log_price) * leverage), float(leverage)


def spread(rng, low, high):
    return np.exp(rng.uniform(np.log(low), np.log(high), 150))


def at_distance(u, s):
    """The x that lies u deviations out of the money, and s."""
    return s * (u + s / 2), s


REGIONS = {
    "usual": lambda rng: (spread(rng, 1e-3, 3), spread(rng, 0.01, 3)),
    "at the money": lambda rng: (np.zeros(150), spread(rng, 1e-12, 20)),
    "tiny": lambda rng: at_distance(spread(rng, 1e-4, 30), spread(rng, 1e-12, 1e-3)),
    "minute": lambda rng: at_distance(spread(rng, 1e-4, 30) * rng.integers(0, 2, 150), spread(rng, 1e-200, 1e-12)),
    "underflowing prices": lambda rng: at_distance(spread(rng, 30, 1e4), spread(rng, 1e-12, 0.14)),
    "far beyond": lambda rng: (spread(rng, 1, 1400), spread(rng, 1e-8, 1e-2)),
    "near the ceiling": lambda rng: (spread(rng, 1e-6, 1400), spread(rng, 3, 70)),
    "near half the ceiling": lambda rng: at_distance(rng.uniform(-1.5, 1.5, 150), spread(rng, 0.5, 50)),
    "anywhere": lambda rng: (spread(rng, 1e-14, 1400), spread(rng, 1e-6, 60)),
}


@pytest.mark.parametrize("region", REGIONS)
def test_deviations_are_right_and_within_their_bounds(region):
    rng = np.random.default_rng(12)
    x, s = REGIONS[region](rng)
    x = x * rng.choice([-1, 1], x.size)
    log_price, expected, leverage = np.array(list(map(exact, x, s))).T
    got, own = inverted(x, log_price)
    # A logarithm of -400 is itself known to only 6e-14.
    allowed = 2e-12 if region == "minute" else 1e-13
    np.testing.assert_allclose(got, expected, rtol=allowed / 4, atol=0)
    assert (abs(got - expected) <= own).all()
    assert (own <= allowed * expected).all()
    error = 1e-6 * np.minimum(-log_price, 1e3) + 1e-12 * -log_price
    np.testing.assert_allclose(inverted(x, log_price, error)[1] - own, error * leverage, rtol=2e-3)


@pytest.mark.heavy
def test_every_price_below_the_ceiling_converges():
    x, log_price = np.meshgrid(np.r_[0, np.geomspace(1e-16, 1400, 500)], -np.geomspace(1e-200, 1e20, 2000))
    x, log_price = x.ravel(), log_price.ravel()
    s, bound = inverted(x, log_price)
    underflows = (x == 0) & (log_price < -680)
    assert (bound <= 2e-12 * s)[~underflows].all()
    assert (s + bound < 1e-290)[underflows].all()


def test_prices_without_a_deviation_leave_their_neighbours_alone():
    s, bound = inverted(0.1, [-np.inf, 0.0, -0.0, 1e-9, 800.0, np.inf, np.nan, -3.0], 1e-9)
    np.testing.assert_array_equal(s, [0, *[np.nan] * 6, *inverted(0.1, -3.0)[0]])
    np.testing.assert_array_equal(bound[:-1], [0, *[np.inf] * 6])
    assert inverted(0.0, -np.inf, np.nan) == (0, 0)
    assert (inverted([0.1, 0.1, np.nan], -3.0, [np.inf, np.nan, 0.0])[1] == np.inf).all()


@pytest.mark.parametrize("count", [0, 1, 31, 32, 33, 100])
def test_any_length_gives_the_same_values_and_stays_within_its_arrays(count):
    x, log_price = np.linspace(-1, 1, 101), np.linspace(-9, -0.1, 101)
    s, bound = log_price.copy(), np.zeros(101)
    invert.run(x[:count], s[:count], bound[:count], 0.0)
    np.testing.assert_array_equal(s, np.r_[inverted(x, log_price)[0][:count], log_price[count:]])
    assert not bound[count:].any()


@pytest.mark.parametrize("enough", [1e-6, 1e-12])
@pytest.mark.parametrize("step", [0.0, 1e-3, 0.3], ids=["smooth", "small step", "large step"])
def test_a_dense_smile_is_followed_only_as_far_as_it_is_smooth(enough, step):
    x = np.linspace(0.01, 0.05, 200)
    log_price, s, _ = np.transpose([exact(*pair) for pair in zip(x, 0.2 + x * x + step * (x > 0.03), strict=True)])
    found, bound = inverted(x, log_price, enough=enough)
    assert (abs(found - s) <= bound).all()
    assert (bound <= (enough + 1e-13) * s).all()
    assert (found != inverted(x, log_price)[0]).any()
