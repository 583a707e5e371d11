import gc
import threading
import weakref

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import HESTON, INSTALLED

from paper_repro import AccuracyWarning, CosPricer
from paper_repro.engine.backends import BACKENDS, ducc, plans
from paper_repro.engine.cos.workspace import this_thread
from paper_repro.engine.native.instructions import IN_ONE_REGISTER
from paper_repro.suite.studies.backends.errors import exact_sum


def excess(name, tol, c, angles, slope=0.0):
    """The error over what is allowed: tol × Σ|c_k|, and the effect of rounding θ."""
    sums = angles.copy()
    BACKENDS[name](c.size, tol).evaluate(c, sums, slope)
    rounding = 1e-15 * (np.pi + abs(angles)) * (abs(c) @ (1 + np.arange(c.size)) + abs(slope))
    return (abs(sums - exact_sum(c, angles) - slope * angles) / (tol * abs(c).sum() + rounding)).max(initial=0)


@pytest.mark.heavy
@pytest.mark.parametrize("name", INSTALLED)
@pytest.mark.parametrize("terms", [2, 7, 100])
def test_each_tolerance_is_met_even_by_a_single_mode(name, terms):
    angles = np.sort(np.random.default_rng(0).uniform(-np.pi, np.pi, 700))
    for tol in {max(10.0**-digits, BACKENDS[name].floor) for digits in range(2, 16)}:
        for k in (0, terms // 2, terms - 1):
            assert excess(name, tol, np.exp(0.7j) * np.eye(terms)[k], angles) <= 1, (tol, k)


@pytest.mark.heavy
@pytest.mark.parametrize("name", INSTALLED)
@settings(max_examples=60)
@given(
    terms=st.integers(2, 1500),
    count=st.sampled_from([0, 1, 7, 8, 9, 255, 257, 1023, 1025, 2100]),
    centre=st.sampled_from([0.0, np.pi, -np.pi, 0.3, -40.0]),
    reach=st.sampled_from([0.0, 1e-3, 0.1, 4.0]),
    order=st.sampled_from([1, -1, 0]),
)
def test_any_size_order_and_spread_of_angles(name, terms, count, centre, reach, order):
    rng = np.random.default_rng(terms)
    angles = centre + rng.uniform(-reach, reach, count)
    angles = np.sort(angles)[::order].copy() if order else angles
    c = rng.normal(size=terms) + 1j * rng.normal(size=terms)
    assert excess(name, max(1e-10, BACKENDS[name].floor), c, angles, slope=0.4) <= 1


def test_a_library_takes_many_points_in_blocks():
    assert excess("finufft", 1e-9, np.array([1, 2j, 3]), np.linspace(-3, 3, 2**17 + 5), slope=1.0) <= 1


@pytest.mark.heavy
@pytest.mark.parametrize("name", [name for name in INSTALLED if BACKENDS[name].floor])
def test_a_tolerance_out_of_reach_gives_the_best_result_and_one_warning(name, capfd):
    strikes, floor = np.linspace(0.4, 1.6, 50), BACKENDS[name].floor
    with pytest.warns(AccuracyWarning, match=f"its best, {floor:g}") as caught:
        prices = CosPricer(terms=1024, backend=name, nufft_tol=1e-16).price(HESTON, strikes, [[1.0], [2.0]], forward=1)
    exact = CosPricer(terms=1024, backend="direct").price(HESTON, strikes, [[1.0], [2.0]], forward=1)
    assert [warning.filename for warning in caught] == [__file__]
    assert abs(prices - exact).max() < 3 * floor
    assert capfd.readouterr() == ("", "")


def test_the_plan_cache_reuses_plans_and_is_bounded():
    cache, fftw = plans.Plans(), BACKENDS["fftw"]
    assert cache.get(fftw, 48, 1e-9) is cache.get(fftw, 48, 1e-9)
    for terms in range(2, 3 * plans.MOST_PLANS):
        cache.get(fftw, terms, 1e-9)
    assert len(cache.kept) == plans.MOST_PLANS
    for extra in range(5):
        cache.get(BACKENDS["direct"], 2**20 - extra, 1e-9)
    assert sum(terms for _, terms, _ in cache.kept) <= plans.MOST_PLANNED_TERMS


def test_a_kernel_never_reaches_a_plan_that_was_dropped(monkeypatch):
    monkeypatch.setattr(plans, "MOST_PLANS", 2)
    pricers = [CosPricer(terms=terms, backend="fftw") for terms in (33, 34, 35)]
    first = [pricer.price(HESTON, 1.0, 1.0, forward=1.0) for pricer in pricers]
    assert pricers[0].price(HESTON, 1.0, 1.0, forward=1.0) == first[0]
    assert [terms for _, terms, _ in this_thread.plans.kept] == [35, 33]


@pytest.mark.parametrize("name", INSTALLED)
def test_a_thread_that_ends_frees_its_memory_without_the_garbage_collector(name):
    pricer, held = CosPricer(terms=64, backend=name, nufft_tol=1e-5), []

    def price():
        pricer.price(HESTON, np.linspace(0.8, 1.2, 9), 1.0, forward=1.0)
        held.extend(map(weakref.ref, [this_thread.idle[0].arena, this_thread.plans, *this_thread.plans.kept.values()]))

    pricer.price(HESTON, 1.0, 1.0, forward=1.0)  # the compiler keeps frames of its caller
    gc.disable()
    try:
        (thread := threading.Thread(target=price)).start()
        thread.join()
        assert [reference() for reference in held] == [None] * 3
    finally:
        gc.enable()


def test_a_missing_library_is_named(monkeypatch):
    monkeypatch.setattr(ducc.Ducc, "library", "absent_library")
    with pytest.raises(ImportError, match="backend='ducc' needs absent_library"):
        CosPricer(backend="ducc")


def test_auto_sums_few_points_directly_and_many_by_the_fft():
    assert plans.direct_is_cheaper(256, 1, 1.0)
    assert plans.direct_is_cheaper(256, 56, 1.0) == IN_ONE_REGISTER
    assert not plans.direct_is_cheaper(256, 2500, 1.0)


@pytest.mark.parametrize(("reach", "order"), [(1e-4, 1), (0.05, 1), (0.4, -1), (0.4, 0), (4.0, 1)])
def test_fftw_on_points_in_one_cell_in_two_in_several_and_in_few_of_many(reach, order):
    rng = np.random.default_rng(1)
    angles = 0.3 + rng.uniform(-reach, reach, 64)
    angles = np.sort(angles)[::order].copy() if order else angles
    assert excess("fftw", 1e-10, rng.normal(size=50) + 1j * rng.normal(size=50), angles, slope=0.4) <= 1


@pytest.mark.parametrize("order", [1, -1])
def test_blocks_within_one_cell_agree_with_the_exact_sum(order):
    """Some blocks lie in one cell, some span two, and one only begins and ends in the same."""
    c, angles = np.exp(1j * np.arange(16.0) ** 2), np.linspace(-0.2, 0.1, 8 * 1024)[::order].copy()
    angles[100] = 2.0
    exact = (np.exp(1j * np.outer(angles, np.arange(16))) @ c).real + 0.3 * angles
    BACKENDS["fftw"](16, 1e-12).evaluate(c, angles, 0.3)
    np.testing.assert_allclose(angles, exact, rtol=0, atol=16e-12)
