"""The parts of a value that are known in closed form. They come from its kernel's poles."""

import math

from ...native import real
from ...native.jit import inline, subroutine
from ..plan import CLASSIC, TILTED, Plan
from ..problem import Target
from ..sums import Completion


@inline
def is_crossed(plan: Plan, pole: float) -> bool:
    """Whether the pole's aliases are in the sum, and not covered by the bound on aliasing."""
    return plan.contours.lower <= pole <= plan.contours.upper


@subroutine
def _pole_weight(plan: Plan, pole: float) -> float:
    """How many times a pole's residue is missing from a tilted sum: once if it lies to the left, and its aliases."""
    gap = plan.series.tilt - pole
    if is_crossed(plan, pole):
        return -1 / real.expm1(-gap * 2 * math.pi / plan.series.step)
    return 1.0 if gap > 0 else 0.0


@subroutine
def completion_of(plan: Plan, target: Target, real_total: float) -> Completion:
    """`real_total` is Σ Re c_k."""
    series, constant, per_forward = plan.series, 0.0, 0.0
    # No parameter changes E[1] or E[e^X], so a derivative has no residues.
    residue = 1.0 if target.kernel.power_at_zero < 0 and not target.differenced else 0.0
    a, per_width = series.origin, series.step / math.pi
    if series.form == TILTED:
        per_forward = -residue * _pole_weight(plan, 1.0) if target.kernel.power_at_one < 0 else 0.0
        constant = residue * _pole_weight(plan, 0.0) + per_forward if residue else 0.0
    elif series.form == CLASSIC:
        constant = residue * (real.expm1(a) - a) * per_width
    elif target.kernel.power_at_one < 0:  # with y = x - a, the put has (y - 1 + e^{-y}) / w, and -e^{-y} Σ Re c_k
        per_forward = real.exp(a) * (residue * per_width - real_total)
        constant = residue * real.expm1(a) * per_width - real.exp(a) * real_total
    return Completion(constant, per_forward, plan.range, residue)
