"""The one way to print a ratio, a range of figures and a list."""

import math
from collections.abc import Callable, Iterable, Sequence

PAIRED = "A speed-up is a median over pairs of samples, so it can differ from the ratio of two entries in a table."
FROM_THE_PAPER = "The paper's figures are from Julia on another machine, with NFFT.jl at a tolerance of 1e-09."


def ratio(value: float) -> str:
    """0.004×, 0.47×, 1.03×, 6.0×, 78×."""
    if math.isinf(value):
        return "∞×"
    form = ".0f" if value >= 9.95 else ".1f" if value >= 1.995 else ".2f" if value >= 0.01 else ".1g"
    return f"{value:{form}}×"


def span(values: Iterable[float], text: Callable[[float], str] = ratio) -> str:
    """From the least to the greatest, as in "12 to 78×", or one figure if they print alike."""
    values = list(values)
    low, high = text(min(values)), text(max(values))
    return high if low == high else f"{low.removesuffix('×')} to {high}"


def listed(items: Sequence[str], comma: str = ", ") -> str:
    return " and ".join(items) if len(items) < 3 else f"{comma.join(items[:-1])}{comma}and {items[-1]}"
