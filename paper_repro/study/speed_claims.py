"""The paper's claims about speed. Each is judged on a pair of a sum and a NUFFT, with its timings' uncertainty."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence

from . import printed
from .cases import STRIKE_COUNTS
from .contenders import LIKE_FOR_LIKE, PLAN_KEPT, TUNED, Pair
from .paper import BATCH, PLATEAU_RIVAL
from .rows import Data, Rows, distinct, one, where
from .verdicts import Check, Claim, Estimate, gain, worst

NEAR = 3  # a crossover is near a figure if within this factor of it
MARGIN = 0.1  # a ratio differs from another, or from 1, if by more than this
FEW = STRIKE_COUNTS[0]
FEWEST_TERMS = ("VG 1", "Heston 256")  # each model's case with the smallest M

MUCH_FASTER = "The NUFFT is much faster on many strikes"
SLOWER = "The NUFFT is slower on few strikes"
THRESHOLD = f"It overtakes at around {printed.CROSSOVER} strikes, depending on M and φ"
MORE_TERMS = "It overtakes sooner with more terms"
COSTLIER = "It overtakes sooner on Heston, whose φ costs more than VG's"
LEVELS_OFF = f"Classic's throughput levels off above {printed.PLATEAU} strikes"
TIGHTEST = "Tolerance 1e-16 costs 20% of the NUFFT's throughput"
LOG_STRIKES = "Uniform log-strikes make no difference to its speed"
CLAIMS = (MUCH_FASTER, SLOWER, THRESHOLD, MORE_TERMS, COSTLIER, LEVELS_OFF, TIGHTEST, LOG_STRIKES)


def _break_even(savings: Mapping[int, float]) -> float:
    """The strikes from which the NUFFT keeps saving time: 0 if it always does, infinite if never.

    Both times are close to linear in the strikes, and are interpolated so.
    """
    points = sorted(savings.items())
    behind = [index for index, (_, seconds) in enumerate(points) if seconds < 0]
    if not behind or behind[-1] == len(points) - 1:
        return math.inf if behind else 0
    (few, lost), (many, saved) = points[behind[-1] : behind[-1] + 2]
    return few + (many - few) * lost / (lost - saved)


def crossover(rows: Rows, case: str, pair: Pair) -> Estimate:
    """The count of strikes at which the NUFFT overtakes the sum."""
    found = where(rows, case=case, method=pair.nufft, rival=pair.classic)
    value, high, low = (
        _break_even({row["strikes"]: row["seconds"] * (gain(row)[end] - 1) for row in found}) for end in range(3)
    )
    return Estimate(value, low, high)


def _printed_seconds(case: str, method: str) -> dict[int, float]:
    return {n: n / (1e3 * rate) for n, rate in zip(STRIKE_COUNTS, printed.THROUGHPUT[case][method], strict=True)}


def printed_gain(case: str, count: int) -> float:
    return _printed_seconds(case, "Classic")[count] / _printed_seconds(case, "NUFFT")[count]


def printed_crossover(case: str) -> float:
    """What the paper's own tables imply."""
    classic, nufft = _printed_seconds(case, "Classic"), _printed_seconds(case, "NUFFT")
    return _break_even({count: classic[count] - nufft[count] for count in STRIKE_COUNTS})


def span(values: Sequence[float], unit: str = "") -> str:
    def text(value: float) -> str:
        return "never" if value == math.inf else f"{value:.{0 if value >= 10 else 2 if unit and value < 2 else 1}f}"

    low, high = text(min(values)), text(max(values))
    return (low if low == high else f"{low} to {high}") + unit


def _check(
    subject: str, theirs: str, found: Sequence[Estimate], rule: str, low: float, high: float, unit: str = "×"
) -> Check:
    """All that was found must lie between `low` and `high`."""
    values, lows, highs = zip(*found, strict=True)
    verdict = worst(estimate.within(low, high) for estimate in found)
    return Check(subject, theirs, f"{span(values, unit)} [{span(lows + highs, unit)}]", rule, verdict)


def _values(found: Iterable[Estimate], unit: str = "") -> str:
    return span([estimate.value for estimate in found], unit)


def gains_at(rows: Rows, pair: Pair, count: int) -> dict[str, Estimate]:
    """How many times as fast as the sum the NUFFT is, by case."""
    return {row["case"]: gain(row) for row in where(rows, method=pair.nufft, rival=pair.classic, strikes=count)}


def gains(rows: Rows, pair: Pair) -> Iterator[Claim]:
    """At the two ends of the paper's tables."""
    for text, count, rule, low, high in (
        (MUCH_FASTER, BATCH, "at least 2×", 2, math.inf),
        (SLOWER, FEW, f"below {1 - MARGIN}×", 0, 1 - MARGIN),
    ):
        found = gains_at(rows, pair, count)
        theirs = span([printed_gain(case, count) for case in found], "×")
        subject = f"{pair.nufft}'s speed over {pair.classic}'s at {count} strikes"
        check = _check(subject, theirs, list(found.values()), f"{rule} in every case", low, high)
        gist = f"It is {_values(found.values(), '×')} as fast as Classic at {count} strikes."
        yield Claim(text, "5.1", gist, [check])


def _threshold(at: Mapping[str, Estimate]) -> Claim:
    """The paper says that more terms lower it. So it must be near the figure with few terms, and never far above."""
    stated, few = printed.CROSSOVER, [at[case] for case in FEWEST_TERMS]
    many = [count for case, count in at.items() if case not in FEWEST_TERMS]
    low, high, theirs = stated / NEAR, stated * NEAR, f"around {stated}"
    checks = [
        _check("crossover, M = 128 or 256", theirs, few, f"{span([low, high])} strikes", low, high, unit=""),
        _check("crossover, M = 1024", f"{theirs}, or lower", many, f"at most {high} strikes", 0, high, unit=""),
    ]
    gist = f"It overtakes at {_values(few)} strikes with 128 or 256 terms, and at {_values(many)} with 1024."
    return Claim(THRESHOLD, "6", gist, checks)


def _sooner(at: Mapping[str, Estimate], case: str, other: str) -> Check:
    theirs = span([printed_crossover(case) / printed_crossover(other)], "×")
    subject = f"crossover of {case} over that of {other}"
    return _check(subject, theirs, [at[case].over(at[other])], f"below {1 - MARGIN}×", 0, 1 - MARGIN)


def crossovers(rows: Rows, pair: Pair) -> Iterator[Claim]:
    at = {case: crossover(rows, case, pair) for case in distinct(rows, "case")}
    yield _threshold(at)

    short_heston, heston, vg = (_values([at[case]]) for case in ("Heston 256", "Heston 1024", "VG 2"))
    checks = [_sooner(at, "VG 2", "VG 1"), _sooner(at, "Heston 1024", "Heston 256")]
    gist = f"On Heston it overtakes at {short_heston} strikes with 256 terms, and at {heston} with 1024."
    yield Claim(MORE_TERMS, "5.1, 6", gist, checks)

    gist = f"With 1024 terms each, it overtakes at {heston} strikes on Heston, and at {vg} on VG 2."
    yield Claim(COSTLIER, "5.2, 6", gist, [_sooner(at, "Heston 1024", "VG 2")])


def plateau(rows: Rows) -> Claim:
    first, found = printed.PLATEAU, where(rows, rival=PLATEAU_RIVAL, strikes=BATCH)
    times = [_printed_seconds(row["case"], "Classic") for row in found]
    theirs = span([seconds[first] / seconds[BATCH] * BATCH / first for seconds in times], "×")
    subject = f"{LIKE_FOR_LIKE.classic}'s throughput at {BATCH} strikes over {first}"
    growth = [gain(row).times(BATCH / first) for row in found]
    # Wider than MARGIN, since the paper's own rows still grow by up to 20%.
    check = _check(subject, theirs, growth, "within 1.25× in every case", 0.8, 1.25)
    gist = f"Its throughput at {BATCH} strikes is {_values(growth, '×')} that at {first}."
    return Claim(LEVELS_OFF, "5.1", gist, [check])


def variations(rows: Rows, method: str) -> Iterator[Claim]:
    for text, section, variant, changed, usual, expected in (
        (TIGHTEST, "5.2", "tightest", "at 1e-16", "at 1e-9", 1 - printed.TIGHTEST_LOSS),
        (LOG_STRIKES, "5.1", "log-strikes", "on log-strikes", "on uniform strikes", 1),
    ):
        found, edges = [gain(one(rows, method=method, variant=variant))], (expected - MARGIN, expected + MARGIN)
        subject = f"{method}: throughput {changed} over that {usual}"
        check = _check(subject, span([expected], "×"), found, span(edges, "×"), *edges)
        yield Claim(text, section, f"The throughput {changed} is {_values(found, '×')} that {usual}.", [check])


def measured(rows: Rows, pair: Pair) -> bool:
    return bool(where(rows, method=pair.nufft, rival=pair.classic))


def _of_pair(data: Data, pair: Pair) -> list[Claim]:
    rows = data["throughput"]
    if not measured(rows, pair):
        return []
    return [*gains(rows, pair), *crossovers(rows, pair), *variations(data["variations"], pair.nufft)]


def claims(data: Data) -> list[Claim]:
    """The paper's score. Older results lack a plan made in each call, and the oldest lack its Classic too."""
    rows = data["throughput"]
    of_classic = [plateau(rows)] if where(rows, rival=PLATEAU_RIVAL) else []
    return sorted([*_of_pair(data, LIKE_FOR_LIKE), *of_classic], key=lambda claim: CLAIMS.index(claim.text))


def unjudged(data: Data) -> list[str]:
    judged = {claim.text for claim in claims(data)}
    return [text for text in CLAIMS if text not in judged]


def when_tuned(data: Data) -> list[Claim]:
    """The same rules with both sides tuned, which the paper does not speak of."""
    return _of_pair(data, TUNED)


def further_checks(data: Data) -> Iterator[Check]:
    """Our crossovers against those that we infer from the paper's tables, and the variations with a kept plan."""
    if measured(rows := data["throughput"], LIKE_FOR_LIKE):
        for case in distinct(rows, "case"):
            implied, ours = printed_crossover(case), [crossover(rows, case, LIKE_FOR_LIKE)]
            subject = f"crossover of {case}, beside that implied by the paper's table"
            yield _check(subject, span([implied]), ours, f"within {NEAR}×", implied / NEAR, implied * NEAR, unit="")
    for claim in variations(data["variations"], PLAN_KEPT.nufft):
        yield from claim.checks
