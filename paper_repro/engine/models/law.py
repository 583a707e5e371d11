"""The one interface through which kernels reach a model, whether its formula is compiled or a user's own."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..native.annotations import Bytes, Handle, Reference
from ..native.calls import entry
from ..native.instructions import stack
from ..native.jit import Complexes, Reals, inline
from ..native.memory import load, reinterpret

EPSILON = 2.0**-52
PLAIN_NOISE = 1e-13  # the most, in ln φ, that a formula has with no great cancellation
Cumulants = tuple[float, float, float]  # the first, the second and the fourth

# What `sample` is to write over each z:
LOG_CF = 0  # ln E[e^{iz(X - origin)}]
SERIES = 1  # the same, where the z are the evenly spaced frequencies of a series
ENVELOPE = 2  # the same without ripples: its real part is no smaller, and falls as Re z grows
MOMENTS = 3  # at z = -is, ln E[e^{sX}], which may be infinite. It takes at most `INTERLEAVED` points

MATURITY = 0  # as a variable; the parameters follow from 1


class Shift(NamedTuple):
    """A small change in the maturity or a parameter."""

    variable: int
    amount: float


NO_SHIFT = Shift(MATURITY, 0.0)


class Trust(NamedTuple):
    """How far samples can be trusted. At the frequency u, ln φ may be off by `noise` + `drift_noise` × u."""

    noise: float  # along the series for the question SERIES, and near z = 0 for the others
    drift_noise: float  # it acts as a shift of X
    last_frequency: float  # beyond which the formula fails, and its ENVELOPE is only extended


class Estimate(NamedTuple):
    """The series that a model with no moments proposes from its own samples, and what that may be wrong by."""

    a: float
    b: float
    frequency: float  # of its last term
    truncation: float  # the error from the terms left out
    aliasing: float  # and from the mass outside [a, b], beyond what was allowed


Sample = Callable[[Handle[Any], float, Reals, Shift, int, float, Complexes], Trust]


class Routines(NamedTuple):
    """What a class of models can answer. Each routine begins with the `Law`'s last three fields."""

    sample: Sample
    cumulants: Callable[[Handle[Any], float, Reals], Cumulants]  # only fixed terms ask, so a sampler may then do less
    rough_cumulants: Callable[[Handle[Any], float, Reals], Cumulants]  # a few percent off at most, but never refused
    spike: Callable[[Handle[Any], float, Reals], float]
    has_moments: bool  # whether it answers MOMENTS, and is right wherever they exist. If not, z must be real
    is_continued: bool  # whether it knows its spike, and is right wherever Re z > 0
    is_measured: bool  # whether it measures its formula's `Trust.noise`. If not, that is 0


class Law(NamedTuple):
    """One model at one maturity."""

    routines: Routines
    sampler: Handle[Any]  # see `Model.sampler`
    maturity: float
    parameters: Reals


@inline
def sample(law: Law, question: int, origin: float, z: Complexes, shift: Shift) -> Trust:
    return law.routines.sample(law.sampler, law.maturity, law.parameters, shift, question, origin, z)


@inline
def noise_near_zero(law: Law) -> float:
    if not law.routines.is_measured:
        return 0.0
    z = stack(1, np.complex128)
    z[0] = -0.5j
    return sample(law, MOMENTS, 0.0, z, NO_SHIFT).noise


@inline
def cumulants(law: Law) -> Cumulants:
    return law.routines.cumulants(law.sampler, law.maturity, law.parameters)


@inline
def rough_variance(law: Law) -> float:
    return law.routines.rough_cumulants(law.sampler, law.maturity, law.parameters)[1]


@inline
def spike(law: Law) -> float:
    """The point round which the density's finest detail lies."""
    return law.routines.spike(law.sampler, law.maturity, law.parameters)


@inline
def _law_of(routines: Reference, sampler: Handle[Any], T: float, packed: Bytes) -> Law:
    return Law(load(routines, Routines), sampler, T, reinterpret(packed, np.float64))


# The same questions, from Python.


@entry
def ask_samples(
    routines: Reference, sampler: Handle[Any], T: float, packed: Bytes, question: int, origin: float, z: Complexes
) -> None:
    sample(_law_of(routines, sampler, T, packed), question, origin, z, NO_SHIFT)


@entry
def ask_cumulants(routines: Reference, sampler: Handle[Any], T: float, packed: Bytes) -> Cumulants:
    return cumulants(_law_of(routines, sampler, T, packed))


@entry
def ask_spike(routines: Reference, sampler: Handle[Any], T: float, packed: Bytes) -> float:
    return spike(_law_of(routines, sampler, T, packed))
