"""A φ that is costly in the usual way: Heston's, with its Riccati equations solved step by step."""

import numpy as np

from paper_repro.engine.models import CustomModel
from paper_repro.engine.native.jit import Complexes

from ...measuring.cases import HESTON_256, Case

STEPS = 200


def log_cf(z: Complexes, T: float, v0: float, kappa: float, theta: float, sigma: float, rho: float) -> Complexes:
    """ln φ = A + v0 B, where B' = σ² B² / 2 - (κ - iρσz) B - (z² + iz) / 2 and A' = κθB. By Runge and Kutta's rule."""
    beta, source, h = kappa - 1j * rho * sigma * z, (z * z + 1j * z) / 2, T / STEPS

    def slope(B: Complexes) -> Complexes:
        return (sigma**2 / 2 * B - beta) * B - source

    A, B = np.zeros_like(z), np.zeros_like(z)
    for _ in range(STEPS):
        k1 = slope(B)
        k2 = slope(B + h / 2 * k1)
        k3 = slope(B + h / 2 * k2)
        k4 = slope(B + h * k3)
        A = A + kappa * theta * h * (B + h / 6 * (k1 + k2 + k3))
        B = B + h / 6 * (k1 + 2 * (k2 + k3) + k4)
    return A + v0 * B


def case() -> Case:
    """The paper's Heston case with 256 terms."""
    model = CustomModel(lambda z, T: log_cf(z, T, **HESTON_256.parameters))
    return HESTON_256.but(name="Slow Heston", model_name="slow_heston", parameters={}, model_object=model)
