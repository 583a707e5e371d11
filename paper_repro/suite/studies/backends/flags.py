"""The flags of `paper-repro backends`: those of a case, and its own."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from paper_repro.engine.backends import BACKENDS

from ...measuring import case_flags, flags
from ...measuring.flags import Flag, Given
from . import experiment
from .contenders import chosen, contenders
from .errors import AMPLE_TERMS, enough_terms, wide_enough
from .experiment import BackendsData, Grid

FLAGS = (
    *case_flags.FLAGS,
    Flag("--tolerances", "TOL", "values of nufft_tol, the tolerance of the transform", many=True),
    Flag("--backends", "NAME", f"any of {', '.join(BACKENDS)}; or MODULE:CLASS for a LibraryBackend of your own", True),
    Flag("--tol", "TOL", "the accuracy wanted in the price, over max(F, K): end with the fastest setting to reach it"),
)


def grid(given: Given, default: Grid) -> Grid:
    own = replace(default, strikes=case_flags.strikes(given, default.strikes))
    if "--terms" in given:
        own = replace(own, terms=flags.counts(given, "--terms", 2, experiment.MOST_TERMS))
    if "--tolerances" in given:
        tolerances = {flags.fraction("--tolerances", text) for text in flags.items(given, "--tolerances")}
        own = replace(own, tolerances=tuple(sorted(tolerances, reverse=True)))
    if "--backends" in given:
        own = replace(own, backends=tuple(dict.fromkeys(map(chosen, flags.items(given, "--backends")))))
        contenders(own.backends)  # which refuses two of one name
    if "--tol" in given:
        own = replace(own, wanted=flags.fraction("--tol", given["--tol"]))
    if case_flags.names_a_case(given):
        own = replace(own, cases=(case_flags.case(given),))
    if own.wanted and "--truncation" not in given:
        most_terms = max(own.terms) if "--terms" in given else AMPLE_TERMS
        own = replace(own, cases=[wide_enough(case, own.strikes, own.wanted, most_terms) for case in own.cases])
    if own.wanted and "--terms" not in given:  # so that the advice is not held to a coarse grid
        added = [enough_terms(case, own.strikes, own.wanted) for case in own.cases]
        own = replace(own, terms=tuple(sorted({*own.terms, *added})))
    return own


def measurement(given: Given, quick: bool) -> Callable[..., BackendsData]:
    return partial(experiment.measure, grid=grid(given, experiment.QUICK_GRID if quick else experiment.FULL_GRID))
