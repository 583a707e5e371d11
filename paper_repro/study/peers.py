"""The pricer beside other Python pricers: time and achieved error, in the same rounds."""

import importlib.util
import itertools
import warnings
from dataclasses import asdict

import numpy as np

from ..cos.pricer import CosPricer
from .cases import HESTON_CASES, VG_CASES, Case
from .peer_pricers import PEERS, Job
from .rows import Data, Rows
from .timing import Effort, Progress, compare, silently

OURS, TOL = "nufft-cos", 1e-8
CASES = (HESTON_CASES[0].but(name="Heston"), VG_CASES[0])
COUNTS, QUICK_COUNTS = (10, 100, 2500), (10, 100)
EFFORT, QUICK_EFFORT = Effort(9, 0.01), Effort(3, 0.001)


def measure_cell(case: Case, count: int, effort: Effort) -> Rows:
    strikes = case.strikes(count)
    truth, scale = case.truth(strikes), case.scale(strikes)
    rows: Rows = []
    jobs: dict[int, Job] = {}

    def enter(pricer: str, setting: str, skipped: str | None = None) -> None:
        rows.append({"case": case.name, "strikes": count, "pricer": pricer, "setting": setting, "skipped": skipped})

    def enter_job(pricer: str, setting: str, job: Job) -> None:
        if not np.isfinite(error := float((abs(job() - truth) / scale).max())):
            raise ArithmeticError("its prices are not finite")
        jobs[len(rows)] = job
        enter(pricer, setting)
        rows[-1]["error"] = error

    enter_job(OURS, f"tol={TOL:g}", case.job(CosPricer(tol=TOL), strikes))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # other libraries' own
        for peer in (peer for peer in PEERS if case.model_name in peer.models):
            if not importlib.util.find_spec(peer.module):
                enter(peer.name, "default", f"{peer.module} is not installed: it is in the extra [peers]")
                continue
            for setting in peer.settings:
                label = "default" if setting is None else peer.label.format(setting)
                try:
                    enter_job(peer.name, label, peer.job(case, strikes, setting))
                except Exception as error:  # whatever a peer raises, the others are still compared
                    # The message is left out of the results, as it may hold a path.
                    enter(peer.name, label, f"it raised {type(error).__name__}")
        for index, timing in compare(jobs, effort, rival=lambda _: 0).items():
            rows[index] |= timing
    return rows


def measure(quick: bool = False, progress: Progress = silently) -> Data:
    cells = list(itertools.product(CASES, QUICK_COUNTS if quick else COUNTS))
    effort = QUICK_EFFORT if quick else EFFORT
    return {
        "cases": [asdict(case) for case in CASES],
        "cells": [row for case, count in progress(cells, "Peers") for row in measure_cell(case, count, effort)],
    }
