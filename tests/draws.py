"""Seeded random models from wide boxes, degenerate corners included."""

import numpy as np

from paper_repro.engine.models import MODELS


def size(rng, low, high, zero=True):
    return 0.0 if zero and rng.random() < 0.1 else float(np.exp(rng.uniform(np.log(low), np.log(high))))


def between(rng, low, high):
    return float(rng.choice([low, high])) if rng.random() < 0.12 else rng.uniform(low, high)


HESTON = [(size, 1e-5, 4), (size, 1e-4, 100), (size, 1e-5, 4), (size, 1e-2, 10), (between, -1, 1)]
JUMPS = [(size, 1e-4, 100), (between, -1, 1), (size, 1e-4, 1)]
BOXES = {
    "black_scholes": [(size, 1e-9, 10)],
    "variance_gamma": [(size, 1e-3, 3), (size, 1e-4, 10), (between, -2, 2)],
    "heston": HESTON,
    "merton": [(size, 1e-5, 3), *JUMPS],
    "bates": HESTON + JUMPS,
    "kou": [(size, 1e-5, 3), (size, 1e-4, 100), (between, 0, 1), (size, 1.001, 500, False), (size, 0.01, 500, False)],
    "nig": [(size, 0.6, 1000, False), (between, -20, 20), (size, 1e-3, 50, False)],
    "cgmy": [(size, 1e-3, 50, False), (size, 0.01, 200, False), (size, 1.001, 200, False), (between, -2, 1.99)],
}


def model(rng, name):
    while True:
        try:
            return MODELS[name](*(draw(rng, *bounds) for draw, *bounds in BOXES[name]))
        except ValueError:
            continue


def _near_a_limit(rng):
    return 10 ** rng.uniform(-5, -1)


def corner(rng, name):
    """A model on or near an edge where calibrations end, or where a bound has the least to hold on to."""
    sign, tiny = rng.choice([-1, 1]), size(rng, 1e-10, 1e-4)
    variance = [size(rng, 1e-4, 0.3), size(rng, 1e-2, 6), size(rng, 1e-4, 0.3), size(rng, 0.05, 3)]
    rho = sign * rng.choice([1, 0.999, rng.random()])
    jumps = [tiny, between(rng, -1, 1), size(rng, 1e-5, 0.1)]
    alpha = size(rng, 0.6, 100, False)
    parameters = {
        "black_scholes": [rng.choice([tiny, 3.0])],
        "variance_gamma": [size(rng, 1e-3, 0.05), size(rng, 1e-2, 3), -size(rng, 0.1, 1.5)],
        "heston": [*variance, rho],
        "merton": [size(rng, 1e-6, 0.1), *jumps],
        "bates": [*variance, rho, *jumps],
        "kou": [size(rng, 1e-7, 0.1), tiny, between(rng, 0, 1), 1 + _near_a_limit(rng), size(rng, 0.02, 1e3, False)],
        "nig": [alpha, -0.5 + sign * (alpha - 0.5) * (1 - _near_a_limit(rng)), size(rng, 1e-2, 10, False)],
        "cgmy": [
            size(rng, 1e-8, 20, False),
            size(rng, 5e-3, 1e3, False),
            1 + _near_a_limit(rng),
            between(rng, -1, 1.9),
        ],
    }
    return MODELS[name](*map(float, parameters[name]))


MARKET_HESTON = [(0.005, 0.3), (0.2, 6), (0.01, 0.2), (0.1, 1.5), (-0.95, 0.3)]
MARKET_JUMPS = [(0.05, 3), (-0.3, 0.1), (0.03, 0.3)]
MARKET = {
    "black_scholes": [(0.03, 1)],
    "variance_gamma": [(0.08, 0.5), (0.05, 1), (-0.4, 0.1)],
    "heston": MARKET_HESTON,
    "merton": [(0.05, 0.5), *MARKET_JUMPS],
    "bates": MARKET_HESTON + MARKET_JUMPS,
    "kou": [(0.05, 0.5), (0.1, 5), (0.1, 0.7), (5, 50), (3, 40)],
    "nig": [(8, 40), (-6, 2), (0.1, 1)],
    "cgmy": [(0.05, 3), (2, 15), (4, 30), (0.2, 1.6)],
}


def market(rng, name):
    """A model that a calibration could return."""
    return MODELS[name](*(rng.uniform(*bounds) for bounds in MARKET[name]))
