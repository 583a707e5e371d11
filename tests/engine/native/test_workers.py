"""Pricing in other processes: under joblib and dask, and after a fork."""

import os
import pickle

import pytest
from processes import forked, started
from support import HESTON

from paper_repro.engine.native.calls import notice_interrupts
from paper_repro.engine.native.jit import PLAIN
from paper_repro.engine.native.memory import Shared

pytestmark = pytest.mark.skipif(PLAIN, reason="needs the compiler")

# Everything here is defined in `__main__`, as in a notebook, and so is pickled by value.
OWN = """
import dataclasses, numba, numpy as np, pickle
from paper_repro import BlackScholes, CosPricer, CustomModel, Heston, LibraryBackend
from paper_repro.engine.models.base import CompiledModel, Formulas, has_every_moment
from paper_repro.engine.native.complexes import scaled
from paper_repro.engine.native.instructions import select
from paper_repro.engine.native.jit import inline

@inline
def variance(T, p):
    return select(T > 0, T * p[0] ** 2, 0.0).real

formulas = Formulas(
    inline(lambda z, T, p: scaled(-0.5 * variance(T, p), z * z)),
    inline(lambda T, p: (0.0, variance(T, p), 0.0)),
    has_every_moment,
)

@dataclasses.dataclass(frozen=True)
class Mine(CompiledModel, formulas=formulas):
    sigma: float
    def _check(self):
        self._require(self.sigma > 0, "sigma > 0")

class Matrix(LibraryBackend):
    floor = 1e-13
    def set_points(self, angles):
        self.waves = np.exp(1j * np.outer(angles, np.arange(-self.terms, self.terms)))
    def transform(self, modes):
        return (self.waves * modes).sum(axis=1)

def price(pricer, model):
    return pricer.price(model, [80, 100, 120], 1.0, spot=100).tobytes(), model

heston, custom = Heston(0.1, 1, 0.1, 1, -0.9), CustomModel(lambda z, T: -0.02 * T * z * (z + 1j))
jobs = [(CosPricer(), model) for model in (heston, custom, Mine(0.2), Mine(0.3))]
jobs.append((CosPricer(backend=Matrix), heston))
"""
SPREAD = """
import dask, joblib, multiprocessing
from concurrent.futures import ProcessPoolExecutor

def second_cumulant(model):
    return model.cumulants(1.0)[1]

def by_dask(model):
    return dask.delayed(second_cumulant)(model).compute(scheduler="processes", pool=pool)

routines = Mine.routines
here = [price(*job)[0] for job in jobs]
np.testing.assert_allclose(*(np.frombuffer(price(CosPricer(), kind(0.3))[0]) for kind in (Mine, BlackScholes)), 1e-9)
(results,) = joblib.Parallel(2)([joblib.delayed(lambda: [price(*job) for job in jobs])()])
assert [bits for bits, _ in results] == here
assert results[2][1] == Mine(0.2) and Mine.routines is routines  # a model that comes back compiles nothing

with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:  # one worker meets both definitions
    assert by_dask(Mine(0.5)) == 0.25
    exec(REDEFINED)
    assert by_dask(Mine(0.5)) == 1 == second_cumulant(Mine(0.5))
"""
HELPER_ALONE_REDEFINED = """
import cloudpickle, math
{}
numba.extending.overload(math.dist)(lambda p, q: lambda p, q: abs(p - q))
real = "only the name of an attribute that the model reads"
print(pickle.loads(cloudpickle.dumps(Mine(0.2))))
@inline
def variance(T, p):
    return 4 * T * p[0] ** 2
try:
    cloudpickle.dumps(Mine)
except pickle.PicklingError as error:
    print(error)
"""
FORK = """
import faulthandler, os, threading, time, warnings
import numba
from paper_repro.engine.native.calls import deferred, entry

warnings.filterwarnings("ignore", "This process .* is multi-threaded")
compiling = threading.Event()
def slow(x): ...
@numba.extending.overload(slow)
def _(x):
    compiling.set()
    time.sleep(0.3)
    return lambda x: x
@deferred
def inner(x: float) -> float:
    return slow(x) + 1
@deferred
def another(x: float) -> float:
    return 2 * x
@entry
def outer(x: float) -> float:
    return inner(x) if x > 0 else another(x)

thread = threading.Thread(target=outer.run, args=(1.0,))
thread.start()
compiling.wait()
if not (child := os.fork()):
    faulthandler.dump_traceback_later(30, exit=True)
    os._exit(0 if (outer.run(1.0), outer.run(-1.0)) == (2, -2) else 2)
thread.join()
print(os.waitpid(child, 0)[1], outer.run(-2.0))
"""


def test_workers_give_the_same_bits_for_every_kind_of_model_and_back_end_and_follow_a_redefinition():
    pytest.importorskip("joblib")
    pytest.importorskip("dask")
    redefined = OWN.replace("T * p[0] ** 2", "4 * T * p[0] ** 2")
    started(f"{OWN}REDEFINED = {redefined!r}{SPREAD}")


@pytest.mark.parametrize("first_use", ["Mine(0.2).cumulants(1.0)", "cloudpickle.dumps(Mine)"])
def test_a_model_is_sent_until_something_that_it_uses_has_changed(first_use):
    pytest.importorskip("cloudpickle")
    sent, refusal = forked(OWN + HELPER_ALONE_REDEFINED.format(first_use))[0].splitlines()
    assert sent == "Mine(sigma=0.2)"
    assert "has changed" in refusal and "Define it and the model again" in refusal


def test_nothing_that_holds_an_address_can_be_pickled():
    with pytest.raises(TypeError, match="holds addresses"):
        pickle.dumps(Shared(HESTON.routines.value))
    with pytest.raises(pickle.PicklingError, match="cannot be sent"):
        pickle.dumps(HESTON.routines.value.sample.cell)
    with pytest.raises(pickle.PicklingError, match="cannot be sent"):
        pytest.importorskip("cloudpickle").dumps(notice_interrupts)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_child_that_is_forked_while_another_thread_compiles_can_compile():
    assert forked(FORK)[0] == "0 -4.0"
