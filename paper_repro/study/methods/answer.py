"""The contests of COS and its rivals, in words."""

import math
import statistics
from collections import Counter
from collections.abc import Sequence

from ..wording import listed, ratio, span
from .experiment import MethodsData
from .verdicts import DISTURBED, LOSES, TIES, WINS, Contest, leaders, sample_ratios


def cell(contest: Contest) -> str:
    if contest.verdict not in (WINS, LOSES):
        return contest.verdict
    if math.isinf(contest.factor):
        return "wins alone" if contest.verdict == WINS else "misses"
    return f"{contest.verdict} {ratio(contest.factor)}"


def score(results: Sequence[Contest]) -> str:
    count = Counter(contest.verdict for contest in results)
    undecided = f", with {count[DISTURBED]} left undecided by disturbed samples" if count[DISTURBED] else ""
    return f"wins {count[WINS]}, ties {count[TIES]} and loses {count[LOSES]}{undecided}"


def _factors(results: Sequence[Contest], verdict: str) -> list[float]:
    return [contest.factor for contest in results if contest.verdict == verdict and math.isfinite(contest.factor)]


def _wins(results: Sequence[Contest]) -> str:
    if not (factors := _factors(results, WINS)):
        return "COS is never clearly the faster where both sides reach the target."
    return f"Where COS wins, it is {span(factors)} as fast."


def _losses(results: Sequence[Contest]) -> str:
    if not (lost := [contest for contest in results if contest.verdict == LOSES]):
        return "It loses no contest."
    loosest = {contest.case: contest.target for contest in sorted(lost, key=lambda contest: contest.target)}
    places = (
        f"on {listed(sorted(case for case in loosest if loosest[case] == target))} at {target:.0e} or tighter"
        for target in sorted(set(loosest.values()), reverse=True)
    )
    factors = _factors(results, LOSES)
    ways = [f"takes {span(factors)} as long"] if factors else []
    if len(factors) < len(lost):
        ways.append("misses the target")
    return f"It loses only {', and '.join(places)}. There it {', or '.join(ways)}."


def wins_and_losses(results: Sequence[Contest]) -> list[str]:
    """Nothing is said of where COS wins or loses unless every contest could be judged."""
    return [] if any(contest.disturbed for contest in results) else [_wins(results), _losses(results)]


def _balance(results: Sequence[Contest]) -> int:
    return sum((contest.verdict == WINS) - (contest.verdict == LOSES) for contest in results)


def with_points_kept(usual: Sequence[Contest], kept: Sequence[Contest]) -> str:
    is_sure = not any(contest.disturbed for contest in (*usual, *kept))
    reversal = "the lead reverses: " if is_sure and _balance(usual) > 0 > _balance(kept) else ""
    return f"If the transforms' points are kept between calls, {reversal}COS {score(kept)}."


def most_often_fastest(data: MethodsData, strikes: int) -> str:
    found = [(method, contest) for method, contest in leaders(data) if contest.strikes == strikes]
    if not (clear := Counter(method for method, contest in found if contest.verdict == WINS)):
        return f"At {strikes} strikes, no method is clearly the fastest in any contest."
    (first, count), *others = clear.most_common()
    rest = "".join(f", and {method} in {times}" for method, times in others)
    return f"At {strikes} strikes, {first} is clearly the fastest method in {count} of {len(found)} contests{rest}."


def samples(data: MethodsData) -> list[str]:
    if not (ratios := sample_ratios(data)):
        return []
    return [f"COS takes a median of {ratio(statistics.median(ratios))} as many samples of φ as the best type-3 method."]
