"""The paper's claims about speed. Each is judged on a pair of a sum and a NUFFT, with its timings' uncertainty.

Only the cases that the paper times are judged.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

from ...exhibits.wording import ratio, span
from ...measuring import printed
from ...measuring.cases import HESTON_256, HESTON_1024, TIMED_IN_THE_PAPER, VG_1, VG_2, Case
from ...measuring.rows import one
from ...measuring.timing import PairedTiming, Timing
from ...measuring.verdicts import FAILS, INCONCLUSIVE, Interval, gain, worst
from . import claims as paper_claims
from .claims import Check, Claim
from .contenders import LIKE_FOR_LIKE, TUNED, Pair
from .crossovers import as_count, crossover, lead, printed_crossover, printed_lead, printed_rates
from .experiment import BATCH, FEW, PaperData, PlateauRow, ThroughputRow, VariationRow
from .formats import measured

NEAR = 3  # a crossover is near a figure if within this factor of it
MUCH = 0.25  # of the paper's own gain. Machines differ: the least of our cases has had 0.45 to 0.8 of it
MARGIN = 0.1  # a ratio differs from another, or from 1, if by more than this
LEVEL = 1.25  # a throughput is level within this factor, as the paper's own Classic rows are
COMPETITIVE = 0.8  # of Classic's speed
FEWEST_TERMS = (VG_1, HESTON_256)  # each model's case with the smallest M

Crossovers = Mapping[Case, Interval]


def _check(
    subject: str,
    theirs: str,
    found: Sequence[Interval],
    rule: str,
    edges: tuple[float, float],
    text: Callable[[float], str] = ratio,
) -> Check:
    """All that was found must lie between the edges."""
    values, lows, highs = zip(*found, strict=True)
    verdict = worst(interval.within(*edges) for interval in found)
    return Check(subject, theirs, f"{span(values, text)} [{span(lows + highs, text)}]", rule, verdict)


def _values(found: Iterable[Interval], text: Callable[[float], str] = ratio) -> str:
    return span((interval.value for interval in found), text)


def _much_faster(rows: Sequence[ThroughputRow], pair: Pair) -> Claim:
    """The paper's own gains say what it means by "much". They grow with M, so each case is held to its own."""
    found = [lead(rows, case.name, pair, BATCH) for case in TIMED_IN_THE_PAPER]
    theirs = [printed_lead(case, BATCH) for case in TIMED_IN_THE_PAPER]
    shares = [ours.times(1 / figure) for ours, figure in zip(found, theirs, strict=True)]
    subject = f"{pair.nufft}'s gain over {pair.classic} at {BATCH} strikes, over the paper's {span(theirs)}"
    check = _check(subject, ratio(1), shares, f"at least {ratio(MUCH)} in every case", (MUCH, math.inf))
    gist = f"It is {_values(found)} as fast as Classic at {BATCH} strikes, and {span(theirs)} in the paper."
    return Claim(paper_claims.MUCH_FASTER, gist, [check])


def _slower(rows: Sequence[ThroughputRow], pair: Pair) -> Claim:
    found = [lead(rows, case.name, pair, FEW) for case in TIMED_IN_THE_PAPER]
    theirs = span(printed_lead(case, FEW) for case in TIMED_IN_THE_PAPER)
    subject = f"{pair.nufft}'s speed over {pair.classic}'s at {FEW} strikes"
    check = _check(subject, theirs, found, f"below {ratio(1 - MARGIN)} in every case", (0, 1 - MARGIN))
    return Claim(paper_claims.SLOWER, f"It is {_values(found)} as fast as Classic at {FEW} strikes.", [check])


def _threshold(at: Crossovers) -> Claim:
    """The paper says that more terms lower it. So it must be near the figure with few terms, and never far above."""
    few = [at[case] for case in FEWEST_TERMS]
    many = [count for case, count in at.items() if case not in FEWEST_TERMS]
    low, high, theirs = printed.CROSSOVER / NEAR, printed.CROSSOVER * NEAR, f"around {printed.CROSSOVER}"
    checks = [
        _check("crossover, M = 128 or 256", theirs, few, f"{low:.0f} to {high} strikes", (low, high), as_count),
        _check("crossover, M = 1024", f"{theirs}, or lower", many, f"at most {high} strikes", (0, high), as_count),
    ]
    gist = (
        f"It overtakes at {_values(few, as_count)} strikes with 128 or 256 terms, "
        f"and at {_values(many, as_count)} with 1024."
    )
    return Claim(paper_claims.THRESHOLD, gist, checks)


def _sooner(at: Crossovers, case: Case, other: Case, rule: str, edge: float) -> Check:
    theirs = ratio(printed_crossover(case) / printed_crossover(other))
    subject = f"crossover of {case.name} over that of {other.name}"
    return _check(subject, theirs, [at[case].over(at[other])], rule, (0, edge))


def _more_terms(at: Crossovers) -> Claim:
    rule = f"below {ratio(1 - MARGIN)}"
    checks = [_sooner(at, VG_2, VG_1, rule, 1 - MARGIN), _sooner(at, HESTON_1024, HESTON_256, rule, 1 - MARGIN)]
    few, many = (as_count(at[case].value) for case in (HESTON_256, HESTON_1024))
    gist = f"On Heston it overtakes at {few} strikes with 256 terms, and at {many} with 1024."
    return Claim(paper_claims.MORE_TERMS, gist, checks)


def _costlier(at: Crossovers) -> Claim:
    """The paper shows Heston ahead only where it also has more terms. If φ is the cause, that gap stays at equal M."""
    gap = printed_crossover(HESTON_256) / printed_crossover(VG_1)
    rule = f"at most {ratio(gap)}, the gap between the paper's {HESTON_256.name} and {VG_1.name}"
    gist = (
        f"With 1024 terms each, it overtakes at {as_count(at[HESTON_1024].value)} strikes on Heston, and at "
        f"{as_count(at[VG_2].value)} on VG. The paper's own tables give {as_count(printed_crossover(HESTON_1024))} "
        f"and {as_count(printed_crossover(VG_2))}, so the gap that it reports comes from M."
    )
    return Claim(paper_claims.COSTLIER, gist, [_sooner(at, HESTON_1024, VG_2, rule, gap)])


def _plateau(rows: Sequence[PlateauRow]) -> Claim:
    first = printed.PLATEAU
    rates = [printed_rates(case).classic for case in TIMED_IN_THE_PAPER]
    theirs = span(rate[BATCH] / rate[first] for rate in rates)
    growth = [gain(one(rows, case=case.name)).times(BATCH / first) for case in TIMED_IN_THE_PAPER]
    subject = f"{LIKE_FOR_LIKE.classic}'s throughput at {BATCH} strikes over {first}"
    check = _check(subject, theirs, growth, f"within {ratio(LEVEL)} in every case", (1 / LEVEL, LEVEL))
    gist = f"Its throughput at {BATCH} strikes is {_values(growth)} that at {first}."
    return Claim(paper_claims.LEVELS_OFF, gist, [check])


def _log_strikes(rows: Sequence[VariationRow], method: str) -> Claim:
    found, edges = gain(one(rows, method=method, variant="log-strikes")), (1 - MARGIN, 1 + MARGIN)
    subject = f"{method}: throughput on log-strikes over that on uniform strikes"
    gist = f"The throughput on log-strikes is {ratio(found.value)} that on uniform strikes."
    return Claim(paper_claims.LOG_STRIKES, gist, [_check(subject, ratio(1), [found], span(edges), edges)])


def _slow_phi(slow: PairedTiming, rows: Sequence[ThroughputRow]) -> Claim:
    found, usual = gain(slow), lead(rows, HESTON_256.name, LIKE_FOR_LIKE, FEW).value
    subject = (
        f"{LIKE_FOR_LIKE.nufft}'s speed over {LIKE_FOR_LIKE.classic}'s at {FEW} strikes, with φ from an ODE solver"
    )
    check = _check(subject, "competitive", [found], f"at least {ratio(COMPETITIVE)}", (COMPETITIVE, math.inf))
    gist = (
        f"With Heston's φ from an ODE solver, it is {ratio(found.value)} as fast as Classic at {FEW} strikes. "
        f"With the closed form, it is {ratio(usual)}."
    )
    return Claim(paper_claims.SLOW_PHI, gist, [check])


def _resting_on(rows: Sequence[Timing], *claims: Claim) -> Iterator[Claim]:
    """Nothing fails on timed rows whose samples were disturbed."""
    at_worst = INCONCLUSIVE if any(row["disturbed"] for row in rows) else FAILS
    for claim in claims:
        checks = [check._replace(verdict=at_worst) if check.verdict == FAILS else check for check in claim.checks]
        yield claim._replace(checks=checks)


def _of_pair(data: PaperData, pair: Pair) -> Iterator[Claim]:
    if measured(rows := data["throughput"], pair):
        at = {case: crossover(rows, case.name, pair) for case in TIMED_IN_THE_PAPER}
        leads = _much_faster(rows, pair), _slower(rows, pair)
        yield from _resting_on(rows, *leads, _threshold(at), _more_terms(at), _costlier(at))
        yield from _resting_on(data["variations"], _log_strikes(data["variations"], pair.nufft))


def claims(data: PaperData) -> list[Claim]:
    """Those of the paper's claims about speed for which the data have the rows."""
    found = list(_of_pair(data, LIKE_FOR_LIKE))
    if "plateau" in data:
        found += _resting_on(data["plateau"], _plateau(data["plateau"]))
    if "slow_phi" in data:
        found += _resting_on(data["slow_phi"], _slow_phi(data["slow_phi"][0], data["throughput"]))
    return sorted(found, key=lambda claim: claim.statement)


def when_tuned(data: PaperData) -> list[Claim]:
    """The same rules with both sides tuned, which the paper does not speak of."""
    return list(_of_pair(data, TUNED))
