"""Characteristic functions as users write them, with their branch cuts, overflows and solvers."""

import dataclasses

import numpy as np
from scipy.integrate import solve_ivp
from scipy.special import gamma

from paper_repro import CGMY, NIG, Bates, BlackScholes, Heston, Kou, Merton, VarianceGamma, reference
from paper_repro.engine.models.law import MOMENTS, ask_samples

EVERY_MOMENT = (-np.inf, np.inf)


def lognormal(z, T):
    return reference.black_scholes(z, T, 0.3)


def levy(exponent):
    return lambda z, T: T * (exponent(z) - 1j * z * exponent(np.array([-1j])))


def meixner(log_ratio):
    """`log_ratio(c, w)` is ln(c / cosh w)."""
    return levy(lambda z: 2 * 0.3462 * log_ratio(np.cos(1.1326 / 2), (0.3978 * z + 1.1326j) / 2))


def heston(v0, kappa, theta, sigma, rho, root=-1):
    """With `root` = 1, as written in 1993."""

    def log_cf(z, T):
        b = kappa - 1j * rho * sigma * z
        d = root * np.sqrt(b * b + sigma**2 * z * (z + 1j))
        g, growth = (b + d) / (b - d), np.exp(d * T)
        mean = kappa * theta * ((b + d) * T - 2 * np.log((1 - g * growth) / (1 - g)))
        return (mean + v0 * (b + d) * (1 - growth) / (1 - g * growth)) / sigma**2

    return log_cf


def riccati(solve, v0, kappa, theta, sigma, rho):
    """Heston by `solve(derivative, start, T)`."""

    def log_cf(z, T):
        constant, slope = -z * (z + 1j) / 2, 1j * rho * sigma * z - kappa

        def derivative(y):
            B = y[: z.size]
            return np.concatenate((constant + (slope + sigma**2 / 2 * B) * B, kappa * theta * B))

        y = solve(derivative, np.zeros(2 * z.size, complex), T)
        return v0 * y[: z.size] + y[z.size :]

    return log_cf


def runge_kutta(derivative, y, T, steps=100):
    for _ in range(steps):
        k = [derivative(y)]
        for share in (0.5, 0.5, 1):
            k.append(derivative(y + share * T / steps * k[-1]))
        y = y + T / steps * (k[0] + 2 * k[1] + 2 * k[2] + k[3]) / 6
    return y


def solved(model, last=np.inf, raises=False, **options):
    """A Heston model by `solve_ivp`, with NaN from the frequency `last` on. If it fails, it raises or just stops."""

    def solve(derivative, start, T):
        solution = solve_ivp(lambda t, y: derivative(y), (0, T), start, **options)
        if raises and not solution.success:
            raise RuntimeError(solution.message)
        return solution.y[:, -1]

    def log_cf(z, T):
        values, is_near = np.full(z.shape, np.nan, complex), abs(z.real) < last
        if is_near.any():
            values[is_near] = riccati(solve, *dataclasses.astuple(model))(z[is_near], T)
        return values

    return log_cf


def kou(sigma, intensity, p_up, eta_up, eta_down):
    def jumps(s):
        return p_up * eta_up / (eta_up - s) + (1 - p_up) * eta_down / (eta_down + s) - 1

    return levy(lambda z: -0.5 * sigma**2 * z * z + intensity * jumps(1j * z))


def merton(sigma, intensity, mean, std):
    return levy(lambda z: -0.5 * sigma**2 * z * z + intensity * (np.exp(1j * z * mean - 0.5 * std**2 * z * z) - 1))


def variance_gamma(sigma, nu, theta):
    return levy(lambda z: -np.log(1 - 1j * z * theta * nu + 0.5 * sigma**2 * nu * z * z) / nu)


def nig(alpha, beta, delta):
    return levy(lambda z: delta * (np.sqrt(alpha**2 - beta**2) - np.sqrt(alpha**2 - (beta + 1j * z) ** 2)))


def cgmy(C, G, M, Y):
    return levy(lambda z: C * gamma(-Y) * ((M - 1j * z) ** Y - M**Y + (G + 1j * z) ** Y - G**Y))


def black_scholes(sigma):
    return lambda z, T: -0.5 * sigma**2 * T * (z * z + 1j * z)


def bates(*parameters):
    diffusion, jumps = heston(*parameters[:5]), merton(0.0, *parameters[5:])
    return lambda z, T: diffusion(z, T) + jumps(z, T)


def heston_by_periods(v0, kappa, theta, sigma, rho):
    """As for parameters that change with time, from the last period back to the first."""

    def log_cf(z, T):
        A = B = 0 * z
        for start, end in ((2, np.inf), (0.5, 2), (0.1, 0.5), (0, 0.1)):
            if (time := min(end, T) - start) > 0:
                beta = kappa - 1j * rho * sigma * z
                d = np.sqrt(beta**2 + sigma**2 * z * (z + 1j))
                limit, decay = (beta - d) / sigma**2, np.exp(-d * time)
                scale = 1 - sigma**2 * (B - limit) * (1 - decay) / (2 * d)
                A = A + kappa * theta * (limit * time - 2 * np.log(scale) / sigma**2)
                B = limit + (B - limit) * decay / scale
        return A + v0 * B

    return log_cf


TEXTBOOK = {
    BlackScholes: black_scholes,
    VarianceGamma: variance_gamma,
    Heston: heston,
    Merton: merton,
    Bates: bates,
    Kou: kou,
    NIG: nig,
    CGMY: cgmy,
}


def textbook(model):
    """A built-in model's formula as it is printed, or the model's own if none is listed."""
    return TEXTBOOK[type(model)](*dataclasses.astuple(model)) if type(model) in TEXTBOOK else model.log_cf


def true_moments(model, T):
    """By bisection on the built-in model's own test."""
    if isinstance(model, BlackScholes | Merton):
        return EVERY_MOMENT
    inside, outside = np.array([0.0, 1.0]), np.array([-1e6, 1e6])
    for _ in range(60):
        middle = (inside + outside) / 2
        log_moments = -1j * middle
        model.ask(ask_samples, T, MOMENTS, 0.0, log_moments)
        exists = np.isfinite(log_moments)
        inside, outside = np.where(exists, middle, inside), np.where(exists, outside, middle)
    return tuple(inside)
