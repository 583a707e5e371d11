import re
import warnings

import numpy as np
import pytest
from outsiders import Accumulates, KeepsItsFirstPoints, Matrix, like_matrix
from support import HESTON, INSTALLED

from paper_repro import AccuracyWarning, BlackScholes, CosPricer, LibraryBackend
from paper_repro.engine.backends import BACKENDS, plans
from paper_repro.engine.backends.keeping import planned_in_each_call, with_points_kept
from paper_repro.engine.backends.trial import miss_of

STRIKES = np.linspace(0.6, 1.5, 7)
WAYS = [lambda backend: backend, planned_in_each_call, with_points_kept]


def slipping(angles=lambda x: x, modes=lambda f: f, sums=lambda v: v, **members):
    return like_matrix(
        set_points=lambda self, given: Matrix.set_points(self, angles(given)),
        transform=lambda self, given: sums(Matrix.transform(self, modes(given))),
        **members,
    )


def price(backend, **options):
    return CosPricer(backend=backend, **options).price(BlackScholes(0.3), STRIKES, 1.0, forward=1.0)


SLIPS = {
    "flipped": (slipping(angles=np.negative), ["sign"]),
    "doubled": (slipping(sums=lambda v: 2 * v), ["scale, as its sums are 2 times"]),
    "nearly right": (slipping(sums=lambda v: 1.0001 * v), ["scale, as its sums are 1.0001 times"]),
    "flipped, shrunk": (slipping(angles=np.negative, sums=lambda v: v / 1000), ["sign", "scale"]),
    "in the FFT's order": (slipping(modes=np.fft.fftshift), ["order of the modes"]),
    "reversed modes": (slipping(modes=np.flip), ["order of the modes"]),
    "off by one": (slipping(modes=lambda f: np.roll(f, -1)), ["order of the modes"]),
    "sorted": (slipping(angles=np.sort), ["order of the points"]),
    "in turns": (slipping(angles=lambda x: 2 * np.pi * x), ["unit of the angles"]),
    "clipped": (slipping(angles=lambda x: np.clip(x, -np.pi, np.pi)), ["period"]),
    "single sums": (slipping(sums=lambda v: v.astype(np.complex64)), ["single precision"]),
    "single modes": (slipping(modes=lambda f: f.astype(np.complex64)), ["single precision"]),
    "single angles": (slipping(angles=lambda x: x.astype(np.float32)), ["single precision"]),
    "loose": (slipping(sums=lambda v: v + 1e-7 * np.cos(50 * v)), []),
    "silent": (slipping(sums=lambda v: 0 * v), []),
}


@pytest.mark.parametrize("terms", [5, 128, 3000])
@pytest.mark.parametrize("name", SLIPS)
def test_each_slip_is_named_and_no_other(name, terms):
    backend, slips = SLIPS[name]
    guess = miss_of(backend, terms, 1e-11).words.partition("The likely slip is ")[2]
    named = guess.split("; and ") if guess else []
    assert len(named) == len(slips), guess
    assert all(slip in words for slip, words in zip(slips, named, strict=True)), guess


@pytest.mark.parametrize("backend", [Accumulates, KeepsItsFirstPoints])
def test_a_plan_that_is_right_only_once_is_found_out(backend):
    assert "keeps from an earlier call" in miss_of(backend, 64, 1e-10).words


def test_the_error_that_is_reported_is_the_one_made():
    assert "erred by 3.0e-07 " in miss_of(slipping(sums=lambda v: v + 3e-7), 64, 1e-10).words


@pytest.mark.parametrize("options", [{"tol": 1e-10}, {"terms": 128}], ids=str)
@pytest.mark.parametrize("way", WAYS)
def test_every_call_warns_once_at_the_users_line_and_no_other_pricer_does(way, options):
    backend = way(slipping(angles=np.negative))
    for _ in range(2):
        with pytest.warns(AccuracyWarning, match="The Mine back end misses the exact sum.*sign") as caught:
            price(backend, **options)
        assert [warning.filename for warning in caught] == [__file__]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        price(Matrix, **options)


@pytest.mark.heavy
@pytest.mark.parametrize("method", ["greeks", "implied_vol", "sensitivities"])
def test_the_other_methods_warn_too(method):
    pricer = CosPricer(tol=1e-10, backend=SLIPS["single sums"][0])
    with pytest.warns(AccuracyWarning, match="single precision") as caught:
        getattr(pricer, method)(BlackScholes(0.3), STRIKES, 1.0, forward=1.0)
    assert len(caught) == 1


def test_single_precision_passes_if_its_floor_owns_up():
    honest = slipping(angles=lambda x: x.astype(np.float32), sums=lambda v: v.astype(np.complex64), floor=1e-5)
    assert [miss_of(honest, terms, 1e-12) for terms in (16, 4096)] == [None, None]


def test_a_plan_that_cannot_be_tried_is_not_trusted():
    def only_one_period(angles):
        assert abs(angles).max() <= np.pi, "out of range"
        return angles

    with pytest.warns(AccuracyWarning, match=re.escape("could not be tried against the exact sum: Mine.set_points")):
        price(slipping(angles=only_one_period), terms=64, formula="classic")


@pytest.mark.parametrize("way", WAYS)
def test_only_the_first_call_pays_for_the_trial_even_if_its_plan_is_dropped(way, monkeypatch):
    monkeypatch.setattr(plans, "MOST_PLANS", 1)
    sizes = []
    backend = way(slipping(sums=lambda v: sizes.append(v.size) or v))
    for terms in (64, 65, 64, 65, 64):
        price(backend, terms=terms)
    assert sizes == [11, 11, 11, 7, 11, 11, 11, 7, 7, 7, 7]


@pytest.mark.heavy
@pytest.mark.parametrize("name", [name for name in INSTALLED if issubclass(BACKENDS[name], LibraryBackend)])
def test_our_libraries_would_pass_as_outsiders(name):
    outsider = type("Mine", (BACKENDS[name],), {})
    for terms in (2, 17, 600) if name == "pynufft" else (2, 3, 17, 600, 8192, 100_000):
        for tol in (0.9, 1e-2, 1e-4, 1e-6, 1e-9, 1e-12, 1e-14, 1e-16):
            assert miss_of(outsider, terms, tol) is None, (terms, tol)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        CosPricer(tol=1e-4, backend=outsider).price(HESTON, STRIKES, 1.0, forward=1.0)
