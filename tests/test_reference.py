"""The paper's equations agree with each other and with a closed form."""

import numpy as np
import pytest
from scipy.stats import norm
from support import black_scholes

from paper_repro import reference

K = np.linspace(0.5, 2.0, 31)
A, B = reference.truncation_range(-0.045, 0.09, 0.0, 12)


def lognormal(z):
    return reference.black_scholes(z, 1.0, 0.3)


@pytest.mark.parametrize("formula", ["classic", "alternative"])
def test_the_sum_and_its_nufft_form_agree_term_for_term(formula):
    plain, fast = getattr(reference, f"{formula}_sum"), getattr(reference, f"{formula}_nufft")
    few = plain(lognormal, K, A, B, 9)
    np.testing.assert_allclose(fast(lognormal, K, A, B, 9), few, rtol=0, atol=1e-14)
    np.testing.assert_allclose(fast(lognormal, K, A, B, 9, reference.nufft), few, rtol=0, atol=1e-11)
    np.testing.assert_allclose(plain(lognormal, K, A, B, 96), black_scholes("put", K, 1, 0.3, 1)[0], rtol=0, atol=1e-14)


def test_the_density_is_normal():
    x = np.log(K)
    np.testing.assert_allclose(
        reference.density_nufft(lognormal, x, A, B, 96), norm.pdf(x, -0.045, 0.3), atol=1e-13, rtol=0
    )
