"""The one search that tunes every rival: the least work that meets a target, judged with hindsight by the oracle."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from paper_repro.reference import Array

from ...measuring.cases import Case
from .bench import Bench, Meter, Nufft, TooCostly
from .rivals import SHAPES, Rival

UNREACHABLE = 1e-17  # an error below rounding
SHARE = 0.8  # of a target; the rest is left for the transforms' error
WITHIN_REACH = 30  # times a target: a walk from further off is not tried
EVEN_PROBES, SPIKE_PROBES = 60, 12


class Budget(NamedTuple):
    targets: Sequence[float]  # loosest first
    trials: int  # in one walk, for each knob
    most_work: float  # in one trial
    seed: int = 0


class Tuning(NamedTuple):
    variant: str
    knobs: dict[str, float]
    nufft: Nufft = Nufft()

    def scaled(self, logarithms: Array) -> "Tuning":
        """Knobs are rounded, so that a table can give them exactly."""
        knobs = zip(self.knobs.items(), np.exp(logarithms).tolist(), strict=True)
        return self._replace(knobs={name: float(f"{value * factor:.3g}") for (name, value), factor in knobs})


class Trial(NamedTuple):
    setting: Tuning
    work: float
    samples: int
    error: float

    def merit(self, target: float) -> float:
        """Lower is better. A miss costs more than the work it saves. Spare accuracy counts a little."""
        excess = math.log(max(self.error, UNREACHABLE) / (SHARE * target))
        return math.log(self.work) + excess * (3 if excess > 0 else 0.03)


def job(rival: Rival, setting: Tuning, bench: Bench) -> Callable[[], Array]:
    """What is timed: from the model's parameters to the case's prices."""
    unit, calls = bench.case.discount * bench.case.forward, bench.case.kind == "call"

    def prices() -> Array:
        K = bench.start()
        puts = rival.puts(bench, K, setting.variant, **setting.knobs)
        return unit * (puts + 1 - K if calls else puts)

    return prices


class TrialJudge:
    """Knows a case's true prices at some strikes."""

    def __init__(self, case: Case, strikes: Array) -> None:
        self.case, self.strikes = case, strikes
        self._truth, self._scale = case.truth(strikes), case.scale(strikes)

    def error(self, prices: Array) -> float:
        return float((abs(prices - self._truth) / self._scale).max())

    def probes(self) -> "TrialJudge":
        """A quicker judge, of evenly spread strikes and of those nearest the spike, where errors peak."""
        K = self.strikes
        distances = abs(np.log(K / self.case.forward) - Bench(self.case, K, Nufft()).spike())
        even = np.linspace(0, K.size - 1, EVEN_PROBES).astype(int)
        return TrialJudge(self.case, K[np.union1d(even, distances.argsort()[:SPIKE_PROBES])])

    def attempt(self, rival: Rival, setting: Tuning, most_work: float = math.inf) -> Trial | None:
        """None if the setting costs too much, or makes no sense."""
        meter = Meter(self.case, self.strikes, setting.nufft, most_work)
        try:
            with np.errstate(all="ignore"):  # a tilt may leave the strip
                error = self.error(job(rival, setting, meter)())
        except (TooCostly, ValueError, ArithmeticError):
            return None
        return Trial(setting, meter.work, meter.samples, error) if math.isfinite(error) else None


def climb(judge: TrialJudge, rival: Rival, variant: str, budget: Budget) -> Iterator[Trial]:
    """Towards the tightest target: double or halve each knob in turn, for as long as the error pays for it."""
    knobs, stalls = np.eye(len(rival.start)), 0
    best = judge.attempt(rival, Tuning(variant, rival.start))
    while best and stalls < 3:
        yield (before := best)
        if best.error <= SHARE * budget.targets[-1]:
            return
        for knob, step in itertools.product(knobs, (0.7, -0.7)):
            while trial := judge.attempt(rival, best.setting.scaled(step * knob), budget.most_work):
                yield trial
                if trial.merit(UNREACHABLE) > best.merit(UNREACHABLE) - 0.1:
                    break
                best = trial
        if best.error > before.error / 2:  # several errors are as large as each other, so no one knob helps
            finer = 0.5 * np.array([name not in SHAPES for name in rival.start])
            best, stalls = judge.attempt(rival, best.setting.scaled(finer), budget.most_work), stalls + 1


def walk(
    judge: TrialJudge, rival: Rival, best: Trial, target: float, budget: Budget, rng: Generator
) -> Iterator[Trial]:
    """Random steps in one knob, a few or all. They never shrink, since ringing makes many false minima."""
    size = len(rival.start)
    steps: list[Array] = []  # a step that fails is tried backwards, and one that pays is tried again, longer
    for _ in range(budget.trials * (size + 2)):
        setting = best.setting
        if not steps:
            chosen = (rng.random(size) < rng.choice([0, 0, 0.3, 0.3, 1])) | (np.arange(size) == rng.integers(size))
            step = chosen * rng.normal(size=size) * math.exp(rng.uniform(-2, 0.3))
            if rng.random() < 0.5:
                step = abs(step) if best.error > SHARE * target else -abs(step)
            if rng.random() < 0.1:
                setting = setting._replace(variant=rival.variants[rng.integers(len(rival.variants))])
            steps = [-step, step]
        hopeless = best.work * (1.1 if best.error <= SHARE * target else 4)
        if trial := judge.attempt(rival, setting.scaled(step := steps.pop()), min(budget.most_work, hopeless)):
            yield trial
            if trial.merit(target) < best.merit(target):
                best, steps = trial, [np.clip(1.5 * step, -1.5, 1.5)]


def explore(judge: TrialJudge, rival: Rival, budget: Budget) -> list[Trial]:
    """Every variant climbs. Then, down the targets and up again, the best trial so far for each one walks."""
    trials = [trial for variant in rival.variants for trial in climb(judge, rival, variant, budget)]
    rng = np.random.default_rng(budget.seed)
    for target in (*reversed(budget.targets), *budget.targets):
        best = min(trials, key=lambda trial: trial.merit(target))
        if best.error < WITHIN_REACH * target:
            trials += walk(judge, rival, best, target, budget, rng)
    return trials


def confirm(judge: TrialJudge, rival: Rival, trials: list[Trial], target: float) -> Trial | None:
    """The cheapest of the trials that meets the target at every strike, with transforms as loose as that allows."""

    def meets(setting: Tuning) -> Trial | None:
        trial = judge.attempt(rival, setting)
        return trial if trial and trial.error <= target else None

    hopefuls = sorted((trial for trial in trials if trial.error <= SHARE * target), key=lambda trial: trial.work)
    if not (best := next(filter(None, (meets(trial.setting) for trial in hopefuls)), None)):
        return None
    if rival.transform == "none":
        return best
    tolerances = [float(f"{target * 10.0**power:.0e}") for power in range(2, -4, -1)]
    # The coarser grid is about as quick or quicker, for either type, but it cannot reach far.
    cheaper = [Nufft(eps, 1.25) for eps in tolerances if eps >= 1e-9] + [Nufft(eps) for eps in tolerances]
    return next(filter(None, (meets(best.setting._replace(nufft=nufft)) for nufft in cheaper)), best)


def search(judge: TrialJudge, rival: Rival, budget: Budget) -> dict[float, Trial]:
    """The best trial for each target that any meets."""
    trials = explore(judge.probes(), rival, budget)
    return {target: best for target in budget.targets if (best := confirm(judge, rival, trials, target))}
