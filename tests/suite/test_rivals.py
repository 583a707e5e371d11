import numpy as np
import pytest

from paper_repro import reference
from paper_repro.suite.studies.methods import rivals
from paper_repro.suite.studies.methods.bench import Bench, Nufft
from paper_repro.suite.studies.methods.experiment import CASES
from paper_repro.suite.studies.methods.search import Budget, TrialJudge, Tuning, job, search

VG_1, VG_2, _, _, HESTON = CASES
GENEROUS = {"truncation": 20, "top": 2000, "damping": 30, "tilt": 0.4, "near": 90, "far": 90, "ease": 8, "slope": 0.3}
GENEROUS |= {"tail": 20, "focus": 0.05, "panels": 4, "order": 14, "period": 90, "terms": 1024, "digits": 11}
VARIANTS = [(rival, variant) for rival in rivals.RIVALS for variant in rival.variants]


def generous(rival, variant):
    return Tuning(variant, {name: GENEROUS[name] for name in rival.start})


@pytest.mark.parametrize(("rival", "variant"), VARIANTS, ids=lambda value: getattr(value, "name", value))
@pytest.mark.parametrize("case", [VG_1, HESTON], ids=lambda case: case.name)
def test_every_variant_converges_to_the_oracle(case, rival, variant):
    assert TrialJudge(case, case.strikes(9)).attempt(rival, generous(rival, variant)).error < 1e-9


@pytest.mark.parametrize("rival", rivals.RIVALS, ids=lambda rival: rival.name)
def test_a_call_keeps_neither_strikes_nor_parameters(rival):
    setting, other = generous(rival, rival.variants[0]), VG_1.but(spot=90.0, maturity=1.1)
    bench = Bench(other, VG_1.strikes(9), Nufft())
    job(rival, setting, bench)()
    bench.case = VG_1
    assert abs(job(rival, setting, bench)() - VG_1.truth(VG_1.strikes(9))).max() < 1e-6


def test_kept_points_give_the_same_prices_level_by_level():
    setting = generous(rivals.MULTILEVEL, "put")
    fresh, kept = (
        job(rivals.MULTILEVEL, setting, Bench(VG_2, VG_2.strikes(50), Nufft(), keep)) for keep in (False, True)
    )
    kept()
    assert abs(kept() - fresh()).max() < 1e-12


def test_cos_is_the_papers_own_sum():
    K, (a, b) = HESTON.strikes(20), reference.truncation_range(*HESTON.model().cumulants(2.0), 8)
    prices = rivals.cos(Bench(HESTON, K, Nufft()), K, "classic", 8, top=254.5 * np.pi / (b - a))
    assert abs(prices - HESTON.job(HESTON.pricer(), K)()).max() < 1e-13


def test_graded_nodes_integrate_whatever_the_grading():
    rng = np.random.default_rng(0)
    for near, far, top in np.exp(rng.uniform(np.log([40, 1, 40]), np.log([100, 100, 1e4]), (20, 3))):
        u, weights = rivals.graded_nodes(near, far, 10, top)
        assert u[-2] < top <= u[-1] * (1 + 1e-9)
        assert weights @ np.exp(-(u**2)) == pytest.approx(0.5 / np.sqrt(np.pi), abs=1e-12)


@pytest.mark.parametrize("rival", rivals.RIVALS, ids=lambda rival: rival.name)
def test_the_search_meets_its_targets_at_every_strike(rival):
    strikes = HESTON.strikes(150)
    found = search(TrialJudge(HESTON, strikes), rival, Budget((1e-3, 1e-9), 1, 2e4))
    assert list(found) == [1e-3, 1e-9]
    assert found[1e-3].work < found[1e-9].work
    for target, trial in found.items():
        prices = job(rival, trial.setting, Bench(HESTON, strikes, trial.setting.nufft))()
        assert (abs(prices - HESTON.truth(strikes)) / HESTON.scale(strikes)).max() <= target


def test_the_search_comes_near_an_exhaustive_one():
    judge = TrialJudge(HESTON, HESTON.strikes(40))
    grid = [{"truncation": L, "top": top} for L in np.arange(4, 12, 0.5) for top in np.geomspace(40, 200, 25)]
    trials = [judge.attempt(rivals.COS, Tuning(formula, knobs)) for formula in rivals.FORMULAS for knobs in grid]
    fewest = min(trial.samples for trial in trials if trial.error <= 1e-8)
    assert search(judge, rivals.COS, Budget((1e-8,), 5, 6e4))[1e-8].samples < 1.25 * fewest


def test_a_target_beyond_the_cap_is_missed_and_the_search_repeats():
    first, second = (
        search(TrialJudge(VG_2, VG_2.strikes(10)), rivals.COS, Budget((1e-4, 1e-12), 2, 5e3)) for _ in "12"
    )
    assert list(first) == [1e-4]
    assert first == second
