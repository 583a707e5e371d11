"""Input as people bring it."""

import multiprocessing
import pickle
import signal
import threading
import traceback
import tracemalloc
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
import pytest
from support import DATA, HESTON, INSTALLED, black_scholes

from paper_repro import CGMY, BlackScholes, CosPricer, CustomModel, Heston
from paper_repro.engine.backends.finufft import Finufft
from paper_repro.engine.backends.keeping import planned_in_each_call
from paper_repro.engine.cos import driver
from paper_repro.engine.cos.kinds import KINDS, codes

MODEL, PRICER = BlackScholes(0.3), CosPricer(tol=1e-11)
GRID = np.arange(60.0, 180.0)
FROZEN = GRID.copy()
FROZEN.flags.writeable = False
STRIKES = {
    "float": 90.0,
    "int": 90,
    "0-d": np.array(90.0),
    "list": [120, 80.5, 120],
    "nested": [[80], [90]],
    "int8": np.array([90, 100], np.int8),
    "float32": GRID.astype(np.float32),
    "big-endian": GRID.astype(">f8"),
    "objects": GRID.astype(object),
    "series": pd.Series(GRID, index=GRID[::-1]),
    "read-only": FROZEN,
    "strided": GRID[::-3],
    "transposed": GRID.reshape(4, 5, 6).T,
    "repeated": np.broadcast_to(100.0, (300,)),
    "empty": [],
    "empty 2-d": np.empty((0, 3)),
}


@pytest.mark.parametrize("strikes", STRIKES.values(), ids=STRIKES)
@pytest.mark.parametrize("kind", ["call", "Put", "DIGITAL_CALL"])
def test_any_form_of_strikes(strikes, kind):
    before = np.array(strikes, float)
    expected = black_scholes(kind.lower(), before, 0.5, 0.3, 100, 0.02)
    prices = PRICER.price(MODEL, strikes, 0.5, spot=100, rate=0.02, kind=kind)
    greeks = PRICER.greeks(MODEL, strikes, 0.5, spot=100, rate=0.02, kind=kind)
    for got, wanted in zip((prices, *greeks), (expected[0], *expected), strict=True):
        np.testing.assert_allclose(got, wanted, rtol=0, atol=2e-9, strict=True)
        assert isinstance(got, np.ndarray if before.ndim else float)
    assert np.shape(PRICER.density(MODEL, strikes, 0.5)) == np.shape(PRICER.cdf(MODEL, strikes, 0.5)) == before.shape
    np.testing.assert_array_equal(np.array(strikes, float), before)


@pytest.mark.parametrize("maturities", [[0.1, 2.0, 0.1, 0.7, 5.0], [0.1, 2.0, 0.1, 0.7, 5.0, 0.3, 2.0, 1.0]])
def test_a_chain_broadcasts_everything(maturities):
    rng = np.random.default_rng(3)
    K, T = rng.uniform(50, 150, (4, 1, 6)), np.array(maturities)[:, None]
    spot, rate, kind = rng.uniform(90, 110, 6), rng.uniform(-0.01, 0.1, T.shape), np.array(KINDS)[:, None, None]
    expected = np.stack([black_scholes(name, K[n], T, 0.3, spot, rate, 0.01) for n, name in enumerate(KINDS)], axis=1)
    greeks = PRICER.greeks(MODEL, K, T, spot=spot, rate=rate, dividend=0.01, kind=kind)
    np.testing.assert_allclose(greeks, expected, rtol=0, atol=3e-9, strict=True)
    prices = PRICER.price(MODEL, K, T, forward=spot * np.exp((rate - 0.01) * T), discount=np.exp(-rate * T), kind=kind)
    np.testing.assert_allclose(prices, expected[0], rtol=0, atol=3e-9, strict=True)


def test_a_table_of_calls_and_puts_takes_one_transform_a_maturity(monkeypatch):
    table = pd.DataFrame({"K": [90, 95, 100, 105], "T": [1, 0.5, 1, 0.5], "kind": ["call", "PUT", "put", "Call"]})
    transforms, original = [], Finufft.transform
    monkeypatch.setattr(Finufft, "transform", lambda *arguments: transforms.append(1) or original(*arguments))
    prices = CosPricer(tol=1e-11, backend="finufft").price(MODEL, table.K, table["T"], forward=100, kind=table.kind)
    assert len(transforms) == 2
    assert prices == pytest.approx(
        [black_scholes(kind.lower(), K, T, 0.3, 100)[0] for K, T, kind in table.values], abs=2e-9
    )


@pytest.mark.parametrize("pricer", [PRICER, CosPricer(terms=32)], ids=repr)
def test_maturity_zero_gives_the_intrinsic_value(pricer):
    greeks = pricer.greeks(HESTON, [90, 110], 0, spot=100, rate=0.05, kind=np.array(KINDS)[:, None])
    np.testing.assert_array_equal(greeks.price, [[10, 0], [0, 10], [1, 0], [0, 1]])
    np.testing.assert_array_equal(greeks.delta, [[1, 0], [0, -1], [0, 0], [0, 0]])
    assert not greeks.gamma.any()
    assert pricer.price(HESTON, 90, 0.0, forward=100.0) == 10


@pytest.mark.parametrize("backend", INSTALLED)
@pytest.mark.parametrize("bad", [np.nan, -np.nan, np.inf, -np.inf, -5e-324, -1.0])
@pytest.mark.parametrize("kind", ["call", "digital_put"])
def test_a_bad_strike_is_named_before_a_back_end_sees_it(backend, bad, kind):
    for count in (3, 500):
        strikes = np.ones(count)
        strikes[2] = bad
        with pytest.raises(ValueError, match=f"strikes must be finite and not negative, got {bad} at index 2"):
            CosPricer(backend=backend).price(MODEL, strikes, 1.0, forward=1.0, kind=kind)


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"maturity": -1.0}, ValueError, "maturity must be .* got -1.0"),
        ({"maturity": [1, np.nan]}, ValueError, "maturity must be .* got nan at index 1"),
        ({"maturity": "1y"}, TypeError, "maturity must be real numbers.*1y"),
        ({"maturity": np.timedelta64(30, "D")}, TypeError, "maturity must be real numbers"),
        ({"maturity": [1, 2, 3]}, ValueError, r"strikes \(2,\), maturity \(3,\)"),
        ({"strikes": ["90"]}, TypeError, "strikes must be real numbers.*90"),
        ({"strikes": [1j]}, TypeError, "strikes must be real numbers"),
        ({"strikes": None}, TypeError, "strikes must be real numbers, got None"),
        ({"strikes": [[1], [1, 2]]}, ValueError, "strikes must form a regular array"),
        ({"strikes": np.ma.array([1, 2], mask=[0, 1])}, ValueError, "strikes must have no masked"),
        ({"forward": 0.0}, ValueError, "forward must be positive and finite, got 0.0"),
        ({"forward": None}, ValueError, "either forward or spot"),
        ({"discount": -0.5}, ValueError, "discount must be positive"),
        ({"spot": 1.0}, ValueError, "spot=1.0 contradicts forward=1.0"),
        ({"rate": 0.0}, ValueError, "rate=0.0 contradicts forward"),
        ({"dividend": 0.1}, ValueError, "dividend=0.1 contradicts forward"),
        ({"forward": None, "spot": 1.0, "discount": 0.9}, ValueError, "discount=0.9 contradicts spot"),
        ({"forward": None, "spot": -1.0}, ValueError, "spot must be positive and finite, got -1.0"),
        ({"forward": None, "spot": 1.0, "rate": np.nan}, ValueError, "rate must be finite"),
        ({"forward": None, "spot": 1.0, "rate": 1e4}, ValueError, "rate.* must be positive and finite, got inf"),
        ({"kind": "straddle"}, ValueError, "kind must be one of call, put.*straddle"),
        ({"kind": ["call", None]}, TypeError, "kind must be a string, got None"),
        ({"kind": 0}, TypeError, "kind must be a string, got 0.*ambiguous"),
        ({"model": Heston}, TypeError, "model must be a model"),
        ({"model": BlackScholes(1e200)}, ValueError, "beyond the range of floating point"),
    ],
)
@pytest.mark.parametrize("method", [PRICER.price, PRICER.greeks])
def test_bad_arguments_are_named(method, changes, error, message):
    with pytest.raises(error, match=message):
        method(**{"model": MODEL, "strikes": [1.0, 1.1], "maturity": 1.0, "forward": 1.0} | changes)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"tol": 1e-13}, ValueError, "tol must be between 1e-12 and 0.001, got 1e-13"),
        ({"tol": "1e-8"}, TypeError, "tol must be a real number"),
        ({"tol": 1e-8, "terms": 64}, ValueError, "tol=1e-08 contradicts terms=64"),
        ({"max_terms": 99, "terms": 64}, ValueError, "max_terms=99 contradicts terms"),
        ({"truncation": 8}, ValueError, "truncation=8 needs terms"),
        ({"terms": 0}, ValueError, "terms must be between"),
        ({"terms": 10**12}, ValueError, "terms must be between.*1000000000000"),
        ({"terms": 64.5}, TypeError, "terms must be an integer"),
        ({"terms": 64, "truncation": -1}, ValueError, "truncation must be between"),
        ({"nufft_tol": 0}, ValueError, "nufft_tol must be between 0 and 1"),
        ({"backend": "cuda"}, ValueError, "backend must be one of auto, direct.*cuda"),
        ({"formula": "new"}, ValueError, "formula must be one of"),
    ],
)
def test_bad_options_are_named(options, error, message):
    with pytest.raises(error, match=message):
        CosPricer(**options)


@pytest.mark.heavy
@pytest.mark.parametrize("backend", ["auto", "finufft"])
def test_threads_share_a_pricer(backend):
    price = partial(CosPricer(backend=backend).price, strikes=np.linspace(0.5, 2, 5000), maturity=1.0, forward=1.0)
    models = [BlackScholes(0.2 + n / 1e4) for n in range(300)]
    with ThreadPoolExecutor(8) as pool:
        np.testing.assert_array_equal(list(pool.map(price, models)), list(map(price, models)))


def test_a_used_pricer_goes_to_another_process():
    pricer = CosPricer(terms=128, backend="fftw")
    price = partial(pricer.price, strikes=GRID, maturity=1.0, forward=100.0)
    here = price(HESTON)
    assert repr(pickle.loads(pickle.dumps(pricer))) == repr(pricer)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        np.testing.assert_array_equal(pool.submit(price, HESTON).result(), here)


@pytest.mark.heavy
@pytest.mark.parametrize(
    ("backend", "changes"),
    [("auto", {}), ("direct", {}), ("finufft", {}), ("auto", {"kind": "digital_call"}), ("auto", {"maturity": [1.0]})],
)
def test_memory_stays_within_one_and_a_half_times_the_result(backend, changes):
    strikes = np.linspace(0.5, 2, 1_000_000)
    price = partial(CosPricer(backend=backend).price, MODEL, **{"maturity": 1.0, "forward": 1.0} | changes)
    price(strikes[:1000])
    tracemalloc.start()
    prices = price(strikes)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak <= 1.5 * np.asarray(prices).nbytes


@pytest.mark.heavy
@pytest.mark.parametrize("strikes", [100_000, 2**17])
def test_a_long_strip_is_one_transform(strikes):
    placed = []

    class Counting(Finufft):
        def set_points(self, angles):
            placed.append(angles.size)
            super().set_points(angles)

    pricer, K = CosPricer(terms=256, backend=planned_in_each_call(Counting)), np.linspace(0.5, 2, strikes)
    pricer.price(MODEL, K[:2], 1.0, forward=1.0)  # a new back end is put on trial first
    placed.clear()
    np.testing.assert_allclose(
        pricer.price(MODEL, K, 1.0, forward=1.0), black_scholes("call", K, 1, 0.3, 1)[0], 0, 1e-8
    )
    assert placed == [strikes]


@pytest.mark.heavy
@pytest.mark.parametrize("layout", ["flat", "crossed", "strided"])
def test_a_long_chain_goes_in_blocks(layout, monkeypatch):
    monkeypatch.setattr(driver, "BLOCK", driver.SHORT_BLOCK)
    rng, rows = np.random.default_rng(5), 90_000
    K, T, kind = rng.uniform(50, 150, rows), rng.choice([0.1, 0.5, 2.0], rows), rng.choice(KINDS, rows)
    if layout != "flat":
        K, T, kind = (K[:30_000], T[:3, None], kind[:30_000]) if layout == "crossed" else (K[::-2], T[::2], kind[::2])
    expected = np.choose(codes(kind), [np.array(black_scholes(name, K, T, 0.3, 100, 0.02)) for name in KINDS])
    np.testing.assert_allclose(
        PRICER.greeks(MODEL, K, T, spot=100, rate=0.02, kind=kind), expected, 0, 3e-9, strict=True
    )
    np.testing.assert_allclose(PRICER.price(MODEL, K, T, spot=100, rate=0.02, kind=kind), expected[0], 0, 3e-9)
    K[-1] = -1
    with pytest.raises(ValueError, match=f"got -1.0 at index {K.size - 1}"):
        PRICER.price(MODEL, K, T, spot=100)


@pytest.mark.heavy
@pytest.mark.parametrize("method", ["price", "greeks", "implied_vol"])
def test_a_shuffled_chain_takes_less_than_one_and_a_half_times_its_result(method):
    rng = np.random.default_rng(6)
    K, T, kind = rng.uniform(0.5, 2, 10**6), rng.choice([0.1, 1, 2], 10**6), rng.choice(["call", "put"], 10**6)
    call = partial(getattr(CosPricer(), method), MODEL, spot=1)
    call(K[:5000], T[:5000])
    tracemalloc.start()
    prices = call(K, T) if method == "implied_vol" else call(K, T, kind=kind)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak <= 1.5 * np.asarray(prices).nbytes


def test_a_users_formula_may_itself_price_or_raise():
    def formula(z, T):
        if T == 2:
            raise KeyError("mine")
        PRICER.price(HESTON, GRID, 3.0, forward=100)
        return MODEL.log_cf(z, T)

    with pytest.raises(KeyError, match="mine"):
        PRICER.price(CustomModel(formula), GRID, 2, forward=100)
    prices = PRICER.price(CustomModel(formula), GRID, 0.5, forward=100)
    np.testing.assert_allclose(prices, black_scholes("call", GRID, 0.5, 0.3, 100)[0], rtol=0, atol=2e-9)


def test_what_the_first_release_pickled_still_works():
    heston, cgmy, classic, usual, greeks = pickle.loads((DATA / "version_0.1.pickle").read_bytes())
    assert (heston, cgmy) == (HESTON, CGMY(1, 5, 8, 0.3))
    assert classic.greeks(heston, 1, 2, forward=1) == pytest.approx(greeks, abs=1e-11)
    assert usual.price(cgmy, 1, 1, forward=1) == CosPricer().price(CGMY(1, 5, 8, 0.3), 1, 1, forward=1)


def test_what_the_second_release_pickled_still_works():
    heston, custom, pricers, prices, greeks, settings = pickle.loads((DATA / "version_0.2.pickle").read_bytes())
    assert [repr(pricer) for pricer in pricers] == [
        "CosPricer(backend='auto')",
        "CosPricer(tol=1e-10, max_terms=4096, formula='alternative', backend='fftw')",
        "CosPricer(terms=256, truncation=8, formula='classic', backend='auto')",
    ]
    for pricer, price in zip(pricers, prices, strict=True):
        assert [pricer.price(model, 1, 2, forward=1) for model in (heston, custom)] == pytest.approx([price] * 2, 1e-7)
    assert pricers[2].greeks(heston, 1, 2, forward=1) == pytest.approx(greeks, abs=1e-11)
    assert pricers[2].settings(heston, 2) == pytest.approx(settings)


@pytest.mark.heavy
@pytest.mark.parametrize(
    ("options", "maturities"),
    [({"terms": 2**18}, 5000), ({"terms": 8000}, 30_000), ({"terms": 2**20, "backend": "direct"}, 1)],
    ids=["long series", "many maturities", "one long sum"],
)
def test_ctrl_c_ends_a_long_call(options, maturities):
    """The handler sees that the kernel is still at work, so the signal did not wait for it to end."""
    price, T = partial(CosPricer(**options).price, HESTON, forward=1.0), np.linspace(1, 2, maturities)
    price(1.0, T[:2])
    interrupted = []

    def interrupt(number, frame):
        interrupted.append([entry.name for entry in traceback.extract_stack(frame)])
        raise KeyboardInterrupt

    previous = signal.signal(signal.SIGINT, interrupt)
    try:
        threading.Timer(0.2, signal.raise_signal, (signal.SIGINT,)).start()
        with pytest.raises(KeyboardInterrupt):
            price(np.ones((30_000 // maturities, 1)), T)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert interrupted[0][-1] != "run_block" and "run_block" in interrupted[0]
    assert price(1.0, 2.0) == pytest.approx(CosPricer().price(HESTON, 1.0, 2.0, forward=1.0), abs=1e-8)


@pytest.mark.parametrize("method", ["greeks", "implied_vol", "sensitivities"])
def test_short_blocks_give_what_one_block_does(method, monkeypatch):
    K, T = np.linspace(80, 120, 6)[::-1], np.array([[0.5], [2.0]])
    whole = getattr(PRICER, method)(MODEL, K, T, spot=100, rate=0.02)
    monkeypatch.setattr(driver, "BLOCK", 5)
    monkeypatch.setattr(driver, "SHORT_BLOCK", 5)
    in_blocks = getattr(PRICER, method)(MODEL, K, T, spot=100, rate=0.02)
    if method == "sensitivities":
        whole, in_blocks = list(whole.values()), list(in_blocks.values())
    np.testing.assert_allclose(in_blocks, whole, rtol=0, atol=2e-4 if method == "sensitivities" else 5e-9, strict=True)
