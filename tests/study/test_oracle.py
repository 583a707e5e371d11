import numpy as np
import pytest
from scipy.stats import poisson
from support import black_scholes, cases, model_of

from paper_repro import BlackScholes, Merton
from paper_repro.study import oracle
from paper_repro.study.cases import VG_CASES

# The calls at each case's three quoted strikes, from the author's own tests.
QUOTED = [
    [45.7164396685726, 10.9815614275751, 0.1019706456589],
    [40.5972193355184, 1.3938439612174, 0.0000061409971],
    [66.0965123855590, 58.9490408593181, 51.1509670469833],
    [40.5900314461496, 20.0293202541276, 10.7405868450966],
]


def test_reference_puts():
    for case in cases("puts", "edge_puts"):
        if case["group"] == "market" or case["model"] == "variance_gamma":
            K, F = np.array(case["strikes"]), case["forward"]
            puts = F * oracle.puts(model_of(case), K / F, case["maturity"])
            assert (abs(puts - case["puts"]) <= 3e-14 * np.maximum(K, F)).all(), case["id"]


@pytest.mark.parametrize(("case", "calls"), list(zip(VG_CASES, QUOTED, strict=True)))
def test_the_papers_vg_calls(case, calls):
    np.testing.assert_allclose(case.truth(np.array(case.quoted_strikes, float)), calls, rtol=0, atol=2e-13)


def test_a_characteristic_function_that_dies_away_and_returns():
    sigma, intensity, mean, K = 0.02, 60.0, -0.2, np.array([0.3, 1.0, 2.0])
    n = np.arange(250)[:, None]
    mixture = (
        poisson.pmf(n, intensity) * black_scholes("put", K, 1, sigma, np.exp(n * mean - intensity * np.expm1(mean)))[0]
    )
    np.testing.assert_allclose(oracle.puts(Merton(sigma, intensity, mean, 0), K, 1.0), mixture.sum(axis=0), rtol=1e-12)


def test_it_refuses_what_it_cannot_integrate():
    with pytest.raises(ValueError, match="falls too slowly"):
        oracle.puts(BlackScholes(0.0), np.ones(1), 1.0)
