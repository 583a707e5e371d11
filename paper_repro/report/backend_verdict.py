"""The back-end study's answer in sentences: which library, by how much, how accurate, and at which tolerance."""

import statistics
from collections.abc import Iterator

from ..study.backends import NOTHING_KEPT, PLAN_KEPT, POINTS_KEPT
from ..study.rows import Rows, distinct, where
from ..study.wording import listed
from .backend_rows import (
    EXACT,
    NEAR_ROUNDING,
    WAYS,
    Problem,
    cost_of_tightening,
    featured,
    has_parts,
    level_field,
    recommendations,
    time_ratios,
    ways_of,
    worst_errors,
)
from .blocks import tolerance

TIE = 1.1  # a smaller ratio of times is within the noise
OPENINGS = {
    NOTHING_KEPT: "with nothing kept between calls, as in the paper",
    PLAN_KEPT: "with the plan kept",
    POINTS_KEPT: "with the points kept too, as for fixed strikes and a fixed range",
}
QUOTED = (1e-6, 1e-10)  # the accuracies that a sentence has room for


def factor(ratio: float) -> str:
    return f"{ratio:.0f}" if ratio >= 9.95 else f"{ratio:.1f}" if ratio >= 0.95 else f"{ratio:.2g}"


def _median(ratios: dict[Problem, float]) -> float:
    return statistics.median(ratios.values())


def _median_and_range(ratios: dict[Problem, float]) -> str:
    span = f" ({factor(min(ratios.values()))} to {factor(max(ratios.values()))})" if len(ratios) > 1 else ""
    return f"{factor(_median(ratios))} times{span}"


def _exceptions(rival: str, ratios: dict[str, dict[Problem, float]]) -> Iterator[str]:
    """Where the slower of the two wins after all."""
    for way, each in ratios.items():
        if _median(each) > TIE and (won := [problem for problem, ratio in each.items() if ratio < 1 / TIE]):
            fewest, most = min(problem.strikes for problem in won), max(problem.strikes for problem in won)
            strikes = f"{fewest} to {most}" if most > fewest else most
            yield f" With {WAYS[way]}, {rival} is the faster in {len(won)} of them, at {strikes} strikes."


def _race(rows: Rows, base: str, rival: str) -> str:
    ratios = {way: found for way in ways_of(rows) if (found := time_ratios(rows, rival, base, way))}
    if not ratios:
        return f"{base} and {rival} met no tolerance in common, so their times are not compared."
    medians = list(map(_median, ratios.values()))
    base_leads, rival_leads = max(medians) > TIE, min(medians) < 1 / TIE
    if rival_leads and not base_leads:
        return _race(rows, rival, base)
    if base_leads and rival_leads:
        verdict = f"Whether {base} or {rival} is faster depends on what is kept between calls."
    elif base_leads and min(medians) <= TIE:
        verdict = f"{base} is faster than {rival} or level with it, by what is kept between calls."
    else:
        verdict = f"{base} is faster than {rival}." if base_leads else f"{base} and {rival} are about as fast."
    times = [f"{_median_and_range(each)} as long {OPENINGS[way]}" for way, each in ratios.items()]
    count, exceptions = len(ratios[PLAN_KEPT]), "".join(_exceptions(rival, ratios))
    method = f" These are medians and ranges over {count} problems." if count > 1 else ""
    return f"{verdict} A whole call through {rival} takes {listed(times, '; ')}.{method}{exceptions}"


def speed(rows: Rows) -> list[str]:
    base, *rivals = featured(rows)
    return [_race(rows, base, rival) for rival in rivals]


def _with_a_tolerance(rows: Rows) -> list[str]:
    return [backend for backend in featured(rows) if backend not in EXACT]


def accuracy(rows: Rows) -> list[str]:
    if not (backends := _with_a_tolerance(rows)):
        return []
    error = "from_transform" if has_parts(rows) else "transform_error"
    best = {backend: f"{min(worst_errors(rows, backend, error).values()):.0e}" for backend in backends}
    first, *others = backends
    if has_parts(rows):
        opening = f"{first} adds at most {best[first]} × max(F, K) to a price's error"
    else:
        opening = f"{first}'s transform errs by at most {best[first]} of the sum of the coefficients' sizes"
    errors = listed([opening, *(f"{backend} at most {best[backend]}" for backend in others)])
    precision = " pynufft works in single precision, which is only its default." if "pynufft" in backends else ""
    return [f"At the best tolerance measured, {errors}.{precision}"]


def _what_to_ask(rows: Rows, backend: str) -> str:
    if not (found := recommendations(rows, backend)):
        return f"No tolerance measured makes {backend} accurate enough to recommend."
    if len(found) > 1 and all(each.tol == each.accuracy for each in found):
        reach = tolerance(found[-1].accuracy)
        request = f"a nufft_tol equal to the accuracy wanted in the price, down to {reach}"
    else:
        quoted = [each for each in found if each.accuracy in QUOTED] or found[-1:]
        reached = {each.tol: each.accuracy for each in quoted}
        request = listed([f"nufft_tol={tolerance(tol)} for prices within {tolerance(reached[tol])}" for tol in reached])
    return f"Ask {backend} for {request}.{_what_it_costs(rows, backend)}"


def _what_it_costs(rows: Rows, backend: str) -> str:
    own = where(rows, backend=backend)
    loosest, tightest = max(distinct(own, "tol")), max(min(distinct(own, "tol")), own[0]["floor"])
    if tightest >= loosest or not (ratios := cost_of_tightening(rows, backend, tightest)):
        return ""
    cost = factor(statistics.median(ratios))
    return f" Its call takes {cost} times as long at {tolerance(tightest)} as at {tolerance(loosest)}."


def tolerance_to_ask(rows: Rows) -> list[str]:
    if not has_parts(rows):
        return ["This run is from an earlier release, which measured too little to recommend a tolerance."]
    sentences = [_what_to_ask(rows, backend) for backend in _with_a_tolerance(rows)]
    return [" ".join([*sentences, "The terms and the range must allow that accuracy too."])] if sentences else []


def broken_promises(rows: Rows) -> Iterator[str]:
    """Tolerances that a back end missed, though its floor says that it can meet them."""
    for backend in distinct(rows, "backend") if has_parts(rows) else ():
        own = where(rows, backend=backend)
        if missed := [row for row in own if row["transform_error"] > max(row["tol"], row["floor"], NEAR_ROUNDING)]:
            worst = max(missed, key=lambda row: row["transform_error"] / max(row["tol"], row["floor"], NEAR_ROUNDING))
            yield (
                f"{backend} states a floor of {worst['floor']:g}, but missed its tolerance in {len(missed)} of "
                f"{len(own)} measurements: asked for {tolerance(worst['tol'])}, it erred by "
                f"{worst['transform_error']:.0e}."
            )


def paragraphs(rows: Rows) -> list[str]:
    return [*speed(rows), *broken_promises(rows), *accuracy(rows), *tolerance_to_ask(rows)]


def about_pynufft(rows: Rows) -> list[str]:
    """What its author would want a reader to know."""
    if not (own := [row for row in where(rows, backend="pynufft") if row["set_points"]]):
        return []
    case, terms, tol = level_field(own)
    seconds = {row["strikes"]: row["set_points"] for row in where(own, case=case, terms=terms, tol=tol)}
    fewest, middle = min(seconds), statistics.median_high(seconds)
    evidence = (
        f" With {terms} terms it takes {seconds[fewest] * 1e3:.0f} ms for {fewest} strikes, and "
        f"{seconds[middle] * 1e3:.0f} ms for {middle}."
    )
    return [
        "pynufft was designed to plan once for a set of points and then transform many times, so keeping the points is "
        'the fair test of its design. Most of its "set points" is really planning that does not depend on the points, '
        f"but no supported option keeps that part.{evidence if middle > fewest else ''} Its single precision is a "
        "default that only undocumented settings change, so the study keeps it."
    ]


def context(rows: Rows) -> list[str]:
    """The other back ends, against the first of the featured ones."""
    base, *rivals = featured(rows)
    others = [backend for backend in distinct(rows, "backend") if backend not in (base, *rivals)]
    ratios = {backend: found for backend in others if (found := time_ratios(rows, backend, base, PLAN_KEPT))}
    ranked = sorted(ratios, key=lambda backend: _median(ratios[backend]))
    times = [f"{backend} {_median_and_range(ratios[backend])}" for backend in ranked]
    return [f"With the plan kept, the others take these multiples of {base}'s time: {listed(times)}."] if times else []
