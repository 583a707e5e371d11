import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from outsiders import Matrix, like_matrix
from support import black_scholes

from paper_repro import AccuracyWarning, BlackScholes, CosPricer, LibraryBackend
from paper_repro.engine.backends.finufft import Finufft
from paper_repro.engine.backends.keeping import MOST_POINT_SETS, planned_in_each_call, with_points_kept
from paper_repro.engine.backends.library import BackendError
from paper_repro.engine.backends.pynufft import Pynufft

STRIKES = np.linspace(0.6, 1.5, 7)
TRUTH = black_scholes("call", STRIKES, 1.0, 0.3, 1.0)[0]


def price(backend, strikes=STRIKES, sigma=0.3, **options):
    return CosPricer(backend=backend, **options).price(BlackScholes(sigma), strikes, 1.0, forward=1.0)


@pytest.mark.parametrize("options", [{"tol": 1e-10}, {"terms": 128}, {"terms": 128, "formula": "classic"}], ids=str)
@pytest.mark.parametrize("backend", [Matrix, planned_in_each_call(Matrix), with_points_kept(Matrix)])
def test_an_outside_class_prices(backend, options):
    assert price(backend, **options) == pytest.approx(TRUTH, abs=1.5e-10)


@pytest.mark.parametrize("backend", [Matrix, planned_in_each_call(Finufft), with_points_kept(Matrix)])
def test_its_pricer_pickles_and_shows_its_name(backend):
    copy = pickle.loads(pickle.dumps(CosPricer(backend=backend)))
    assert repr(copy) == f"CosPricer(backend={backend.__name__})"
    assert copy.price(BlackScholes(0.3), STRIKES, 1.0, forward=1.0) == pytest.approx(TRUTH, abs=1.5e-8)


def test_threads_do_not_share_its_plans():
    strips = [np.linspace(0.6, 1.5, count) for count in range(50, 90)]
    with ThreadPoolExecutor(4) as pool:
        for strikes, prices in zip(strips, pool.map(lambda K: price(Matrix, K, terms=128), strips), strict=True):
            assert prices == pytest.approx(black_scholes("call", strikes, 1.0, 0.3, 1.0)[0], abs=1e-12)


def test_two_classes_of_one_name_have_their_own_plans():
    right, wrong = like_matrix(), like_matrix(transform=lambda self, modes: 2 * self.waves @ modes)
    assert price(right, terms=128) == pytest.approx(TRUTH, abs=1e-12)
    with pytest.warns(AccuracyWarning):
        assert abs(price(wrong, terms=128) - TRUTH).max() > 1e-3


def test_it_may_overwrite_the_angles():
    def set_points(self, angles):
        Matrix.set_points(self, angles)
        angles[:] = 0

    assert price(like_matrix(set_points=set_points), terms=128) == pytest.approx(TRUTH, abs=1e-12)


def test_a_tolerance_below_its_floor_warns_by_name():
    with pytest.warns(AccuracyWarning, match="The Matrix back end cannot reach nufft_tol=1e-15"):
        price(Matrix, terms=128, nufft_tol=1e-15)


@pytest.mark.parametrize(
    ("backend", "error", "words"),
    [
        (type("Mine", (LibraryBackend,), {"floor": 0}), TypeError, "Mine must define set_points and transform"),
        (type("Mine", (LibraryBackend,), {"set_points": id, "transform": id}), TypeError, "Mine must define floor"),
        (like_matrix(floor="small"), TypeError, "Mine.floor must be a real number, got 'small'"),
        (like_matrix(floor=2), ValueError, "Mine.floor must be at least 0 and below 1, got 2"),
        (Matrix(16, 0.1), TypeError, "the class Matrix itself, not an instance"),
        (dict, TypeError, "subclass of LibraryBackend, got <class 'dict'>"),
    ],
)
def test_an_unfit_class_is_refused_at_once(backend, error, words):
    with pytest.raises(error, match=words):
        CosPricer(backend=backend)


@pytest.mark.parametrize("way", [lambda backend: backend, planned_in_each_call, with_points_kept])
@pytest.mark.parametrize(
    ("members", "words"),
    [
        ({"__init__": lambda self, terms, tol: 1 / 0}, r"Mine.__init__ raised ZeroDivisionError"),
        ({"__init__": lambda self: None}, r"Mine.__init__ raised TypeError"),
        ({"__init__": lambda *_: None, "set_points": lambda *_: None}, r"Mine.__init__ must call super"),
        ({"set_points": lambda self, angles: {}["grid"]}, r"Mine.set_points raised KeyError: 'grid'"),
        ({"transform": lambda self, modes: 1 / 0}, r"Mine.transform raised ZeroDivisionError"),
        ({"transform": lambda self, modes: None}, r"Mine.transform must return a NumPy array .* got NoneType"),
        ({"transform": lambda self, modes: modes[:1]}, r"Mine.transform must return shape \(7,\), got \(1,\)"),
        ({"transform": lambda self, modes: np.full(7, np.nan)}, r"Mine.transform returned nan at 7 of 7 points"),
    ],
)
def test_a_fault_names_the_class_and_leaves_the_engine_working(members, words, way):
    with pytest.raises(BackendError, match=words):
        price(way(like_matrix(**members)), terms=128)
    assert price(Matrix, terms=128) == pytest.approx(TRUTH, abs=1e-12)


@pytest.mark.parametrize(
    ("way", "counts"),
    [(planned_in_each_call, [3, 3, 3]), (lambda backend: backend, [0, 3, 3]), (with_points_kept, [0, 0, 3])],
)
def test_each_way_repeats_only_what_it_does_not_keep(way, counts):
    calls = []

    def counted(step):
        return lambda *arguments: calls.append(step) or getattr(Matrix, step)(*arguments)

    steps = ("__init__", "set_points", "transform")
    backend = way(like_matrix(**{step: counted(step) for step in steps}))
    price(backend, terms=128)  # the first call also tries the plan
    calls.clear()
    for _ in range(3):
        price(backend, terms=128)
    assert [calls.count(step) for step in steps] == counts


@pytest.mark.parametrize("backend", [Finufft, Pynufft])
def test_the_three_ways_give_a_library_the_same_prices(backend):
    usual = price(backend, terms=64, nufft_tol=1e-5)
    for way in (planned_in_each_call, with_points_kept, with_points_kept):
        np.testing.assert_array_equal(price(way(backend), terms=64, nufft_tol=1e-5), usual)


@pytest.mark.heavy
@settings(max_examples=40)
@given(st.lists(st.tuples(st.sampled_from([0.9, 1.0, 1.1]), st.sampled_from([0.2, 0.3])), max_size=6))
def test_kept_points_never_serve_other_strikes_or_another_range(calls):
    for middle, sigma in calls:
        strikes = np.array([0.8, middle, 1.2])
        truth = black_scholes("call", strikes, 1.0, sigma, 1.0)[0]
        assert price(with_points_kept(Matrix), strikes, sigma, terms=128) == pytest.approx(truth, abs=1e-12)


def test_the_latest_way_of_keeping_holds():
    assert with_points_kept(planned_in_each_call(with_points_kept(Matrix))) is with_points_kept(Matrix)


def test_kept_points_are_bounded():
    plan = with_points_kept(Matrix)(16, 1e-9)
    for count in range(1, 2 * MOST_POINT_SETS):
        plan.evaluate(np.ones(16, complex), np.zeros(count), 0.0)
    assert len(plan._placed) == MOST_POINT_SETS
