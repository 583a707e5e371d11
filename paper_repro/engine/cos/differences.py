"""The difference that gives ∂ ln M / ∂p. It is one-sided, since a parameter may sit on its domain's edge."""

STENCIL = (-11 / 6, 3.0, -1.5, 1 / 3)  # of the third order
GAP = (-1 / 3, 1.0, -1.0, 1 / 3)  # between that and the second-order difference, which estimates its error
STEPS = len(STENCIL) - 1
NOISE_GAIN = sum(weight**2 for weight in STENCIL) ** 0.5  # over the step, for samples with independent noise
PRECISION = 1e-11  # of the result, relative to ln M
