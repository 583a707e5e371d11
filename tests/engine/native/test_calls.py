"""Values cross a kernel's edge unchanged, compiled or not."""

import threading
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pytest

from paper_repro.engine.backends.direct import Direct
from paper_repro.engine.native.annotations import Handle, Reference
from paper_repro.engine.native.calls import deferred, entry, handle, interpreted
from paper_repro.engine.native.jit import PLAIN, Reals
from paper_repro.engine.native.memory import Shared, load
from paper_repro.engine.native.scratch import FIRST_SIZE, Arena, Scratch, take


class Term(NamedTuple):
    counts: bool
    doubled: bool
    factor: float
    power: int


class Polynomial(NamedTuple):
    terms: list[Term]
    points: Reals
    finish: Callable[[float], float]
    log: Handle[list]


@interpreted
def note(log: Handle[list], values: Reals) -> tuple[float, int]:
    log.append(values.tolist())
    return 1 / float(values[0]), len(log)


@deferred
def negated(value: float) -> float:
    return -value


@entry
def total(reference: Reference) -> float:
    polynomial, value = load(reference, Polynomial), 0.0
    for term in polynomial.terms:
        value += term.counts * (1 + term.doubled) * term.factor * polynomial.points[1] ** term.power
    inverse, calls = note(polynomial.log, polynomial.points)
    return polynomial.finish(value) + inverse + calls


@interpreted
def look(log: Handle[list], values: Reals) -> None:
    log.append((values.min(), values.max()))


@entry
def fill_two(reference: Reference, size: int, log: Handle[list]) -> None:
    first, rest = take(load(reference, Scratch), size, np.float64)
    second, _ = take(rest, size, np.float64)
    for j in range(size):
        first[j], second[j] = 1.0, 2.0
    look(log, first)
    look(log, second)


def test_a_shared_value_holds_lists_arrays_routines_and_handles():
    terms, log = [Term(True, False, 0.5, 2), Term(False, True, 9.0, 1), Term(True, True, 3.0, 0)], []
    shared = Shared(Polynomial(terms, np.array([4.0, 3.0]), negated, log))
    assert total.run(shared.reference) == -(4.5 + 6) + 0.25 + 1
    assert (shared.reference.log if PLAIN else log) == [[4.0, 3.0]]


def test_an_exception_passes_up_through_a_kernel():
    shared = Shared(Polynomial([], np.zeros(2), negated, []))
    with pytest.raises(ZeroDivisionError):
        total.run(shared.reference)


@pytest.mark.parametrize("size", [5, FIRST_SIZE // 12, FIRST_SIZE // 8])
def test_scratch_arrays_never_overlap_and_the_arena_grows_to_hold_them(size):
    arena, log = Arena(), []
    shared = Shared(arena.scratch)
    for _ in range(2):
        arena.settle()
        fill_two.run(shared.reference, size, handle(log))
    assert log == [(1, 1), (2, 2)] * 2
    assert not arena.lent


@pytest.mark.skipif(PLAIN, reason="needs the compiler")
def test_a_kernel_releases_the_gil():
    plan, angles = Direct(1, 0.0), np.ones(100_000)
    plan.evaluate(np.zeros(1, complex), np.ones(1), 0.0)
    worker = threading.Thread(target=plan.evaluate, args=(np.zeros(10_000, complex), angles, 0.0))
    worker.start()
    halfway = False  # seen only if this thread runs while the kernel does
    while worker.is_alive():
        halfway |= angles[0] == 0 and angles[-1] == 1
    assert halfway
