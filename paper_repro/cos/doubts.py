"""The words for what a job could not vouch for."""

import math
import re
from typing import NamedTuple

from ..backends import name_of
from .job import CDF, DENSITY, DENSITY_SLOPE, DIFFERENCES, PRICE, ROUNDING, SENSITIVITIES, SERIES, TRANSFORM, VOLS
from .promise import SENSITIVITY
from .workspace import Workspace

HINT = -1.0  # no doubt, but a remedy to offer if one is found later
SUBJECTS = {
    PRICE: "prices",
    CDF: "digitals, deltas and the CDF",
    DENSITY: "the density, and the Greeks made of it",
    DENSITY_SLOPE: "the density's slope, and so a digital's gamma",
}
REMEDIES = {
    SERIES: "The series cannot be bounded within max_terms={terms}: raise max_terms or tol.",
    TRANSFORM: "The transform is the limit: use backend='auto' with no nufft_tol, or raise tol.",
    ROUNDING: "Rounding is the limit: raise tol, or keep further from the density's spike.",
    DIFFERENCES: "The model's formula bends too sharply there to be differenced.",
}
UNBOUNDED = "The density may be unbounded there, or not smooth enough: no number of terms will do. Prices are safer."


class Doubt(NamedTuple):
    rank: float  # how many times too large the error may be
    words: str
    differenced: str = ""  # the parameter whose step is to blame, if any


def _shortfall(space: Workspace, names: list[str]) -> Doubt:
    job = space.job
    T, excess, cause, bumped = job["worst_T"], job["worst"], job["worst_cause"], job["worst_q"] - job["orders"]
    aim, target, subject = job["tol"], f"tol={job['tol']:g}", SUBJECTS[job["worst_order"]]
    if job["task"] == SENSITIVITIES:
        aim, target = SENSITIVITY, f"{SENSITIVITY:g}"
        subject = f"the sensitivity to {names[bumped] if bumped >= 0 else 'rate and dividend'}"
    remedy = REMEDIES[cause].format(terms=job["terms"])
    if job["task"] == SENSITIVITIES:  # which `tol` does not govern
        remedy = re.sub(r"raise tol, or |,? or (raise )?tol", "", remedy)
    if cause == SERIES and T in space.sampled and space.sampled[T].remedy:
        remedy = space.sampled[T].remedy
    elif cause == SERIES and excess == math.inf:
        remedy = UNBOUNDED
    words = f"Cannot vouch for {target} on {subject} at maturity {T:g}: the estimated error is {excess * aim:.1e}. "
    more = f" Milder doubts in this call: {job['doubts'] - 1}." if job["doubts"] > 1 else ""
    return Doubt(excess, words + remedy + more, names[bumped] if cause == DIFFERENCES else "")


def collect(space: Workspace, names: list[str]) -> list[Doubt]:
    """`names` are those of the maturity and the parameters, if derivatives were asked for."""
    job, sampled = space.job, space.sampled.values()
    doubts = [Doubt(math.inf, words) for words in (*space.remarks, *(each.doubt for each in sampled)) if words]
    doubts += [Doubt(HINT, each.remedy) for each in sampled if each.remedy and job["task"] == VOLS]
    if job["doubts"]:
        doubts.append(_shortfall(space, names))
    if floor := job["missed_floor"]:
        name, wanted = name_of(job["backend"]) if job["backend"] >= 0 else "fftw", job["nufft_tol"]
        doubts.append(Doubt(1, f"The {name} back end cannot reach nufft_tol={wanted:g}; it gives its best, {floor:g}."))
    return doubts
