"""The pricer beside other Python pricers: time and achieved error, in the same rounds."""

import bisect
import importlib.util
import itertools
import math
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple, TypedDict, cast

import numpy as np

from paper_repro.engine.cos.pricer import CosPricer

from ...measuring.cases import HESTON_256, VG_1, VG_2, VG_5, Case, CaseRow
from ...measuring.schema import Count, NotNegative
from ...measuring.timing import Effort, PairedTiming, Progress, rough_cost, sample, silently
from .pricers import PEERS, Job, Peer

OURS, TOL = "nufft-cos", 1e-8
ACCURATE = 1e-6  # what a peer must reach
CASES = (HESTON_256.but(name="Heston"), VG_1, VG_2, VG_5)
COUNTS, QUICK_COUNTS = (10, 100, 2500), (10,)
EFFORT, QUICK_EFFORT = Effort(15, 0.003), Effort(3, 0.001)
SLOW, FEW_ROUNDS = 0.02, 3  # a peer that takes more seconds than this gets only a few rounds
SIZES = tuple(step * 2**power for power in range(15) for step in (4, 5, 6, 7))
HOPELESS = 2  # seconds a call, as foretold from a few strikes
MOST_WORK = 500_000  # size × strikes, for a peer without a transform

NOT_INSTALLED = "is not installed: it is in the extra [peers]"

Settings = dict[str, Any]
Name = tuple[str, str]  # a pricer and its setting
ENGINE = OURS, f"tol={TOL:g}"


class PeerEntry(TypedDict):
    case: str
    strikes: Count
    pricer: str
    setting: str  # "default" or "tuned"; for the engine, its tolerance


class SkippedPeer(PeerEntry):
    skipped: str  # why


class PeerRow(PeerEntry, PairedTiming):
    """Its gain is over the engine."""

    skipped: None
    chosen: Settings  # what the search found
    error: NotNegative  # the largest, over max(F, K)


class PeersData(TypedDict):
    cases: list[CaseRow]
    cells: list[PeerRow | SkippedPeer]


def timed(data: PeersData) -> list[PeerRow]:
    return [cast(PeerRow, row) for row in data["cells"] if row["skipped"] is None]


def absent(data: PeersData) -> list[str]:
    """The modules that were not installed."""
    reasons = (row["skipped"] or "" for row in data["cells"])
    return list(dict.fromkeys(each.removesuffix(NOT_INSTALLED).strip() for each in reasons if NOT_INSTALLED in each))


def lacks(data: PeersData) -> list[str]:
    rows = data["cells"]
    return [] if absent(data) or any(row["setting"] == "tuned" for row in rows) else ["the peers at tuned settings"]


def search(peer: Peer, count: int, error: Callable[[Settings], float]) -> Settings | None:
    """The settings of the smallest size that are accurate, for any combination of the peer's other settings."""
    sizes = [size for size in SIZES if size <= peer.largest and (peer.transform or size * count <= MOST_WORK)]
    best = None

    def accurate(others: Settings, size: int) -> bool:
        try:
            return error({peer.size: size} | others) <= ACCURATE
        except (ValueError, RuntimeError):  # it refuses these settings
            return False

    for values in itertools.product(*peer.others.values()):
        others = dict(zip(peer.others, values, strict=True))
        if sizes and accurate(others, sizes[-1]):
            place = bisect.bisect_left(sizes, True, hi=len(sizes) - 1, key=partial(accurate, others))
            best, sizes = {peer.size: sizes[place]} | others, sizes[:place]
    return best


def _hopeless(peer: Peer, case: Case, count: int) -> bool:
    few = 50
    return count > 10 * few and rough_cost(peer.job(case, case.strikes(few)), EFFORT) * count / few > HOPELESS


class _Ready(NamedTuple):
    job: Job
    chosen: Settings
    error: float


def _prepared(peer: Peer, setting: str, case: Case, count: int, error: Callable[[Job], float]) -> _Ready | str:
    """A peer at its defaults or tuned, or why it is skipped."""
    job = partial(peer.job, case, case.strikes(count))
    if setting == "default" and _hopeless(peer, case, count):
        return f"a call would take over {HOPELESS} s"
    chosen = {} if setting == "default" else search(peer, count, lambda settings: error(job(**settings)))
    if chosen is None:
        return f"no setting searched reaches {ACCURATE:g}"
    achieved = error(ready := job(**chosen))
    return _Ready(ready, chosen, achieved) if math.isfinite(achieved) else "its prices are not finite"


def _entries(peer: Peer, case: Case, count: int, error: Callable[[Job], float]) -> Iterator[tuple[str, _Ready | str]]:
    if not importlib.util.find_spec(peer.module):
        yield "default", f"{peer.module} {NOT_INSTALLED}"
        return
    for setting in ["default"] * peer.has_defaults + ["tuned"] * bool(peer.size):
        try:
            yield setting, _prepared(peer, setting, case, count, error)
        except Exception as raised:  # whatever a peer raises, the others are still compared
            # The message is left out of the results, as it may hold a path.
            yield setting, f"it raised {type(raised).__name__}"


def _timings(jobs: dict[Name, Job], effort: Effort) -> dict[Name, PairedTiming]:
    """Each against the engine. The slow ones go first, so that the engine's own time is that among the fast."""
    ours = {ENGINE: jobs[ENGINE]}
    slow = {name: job for name, job in jobs.items() if name != ENGINE and rough_cost(job, effort) > SLOW}
    fast = {name: job for name, job in jobs.items() if name not in slow}
    few_rounds = effort._replace(rounds=min(FEW_ROUNDS, effort.rounds))
    both = sample(ours | slow, few_rounds), sample(fast, effort)
    return {name: samples.against(name, ENGINE) for samples in both for name in samples.seconds}


def measure_batch(case: Case, count: int, effort: Effort) -> list[PeerRow | SkippedPeer]:
    strikes = case.strikes(count)
    truth, scale = case.truth(strikes), case.scale(strikes)

    def error(job: Job) -> float:
        return float(np.max(abs(job() - truth) / scale))

    ours = case.job(CosPricer(tol=TOL), strikes)
    entries: dict[Name, _Ready | str] = {ENGINE: _Ready(ours, {}, error(ours))}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # other libraries' own
        for peer in (peer for peer in PEERS if case.model_name in peer.models):
            entries |= {(peer.name, setting): outcome for setting, outcome in _entries(peer, case, count, error)}
        timings = _timings({name: each.job for name, each in entries.items() if isinstance(each, _Ready)}, effort)

    def row(pricer: str, setting: str) -> PeerRow | SkippedPeer:
        entry = PeerEntry(case=case.name, strikes=count, pricer=pricer, setting=setting)
        if isinstance(outcome := entries[pricer, setting], str):
            return SkippedPeer(**entry, skipped=outcome)
        return PeerRow(**entry, skipped=None, chosen=outcome.chosen, error=outcome.error, **timings[pricer, setting])

    return [row(*name) for name in entries]


def measure(quick: bool = False, progress: Progress = silently) -> PeersData:
    batches = list(itertools.product(CASES, QUICK_COUNTS if quick else COUNTS))
    effort = QUICK_EFFORT if quick else EFFORT
    return {
        "cases": [case.row() for case in CASES],
        "cells": [row for case, count in progress(batches, "Peers") for row in measure_batch(case, count, effort)],
    }
