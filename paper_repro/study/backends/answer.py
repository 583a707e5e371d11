"""The back-end study's answer in sentences: which library, by how much, how accurate, and at which tolerance."""

import statistics
from collections.abc import Iterator, Sequence

from ...report.blocks import tolerance
from ..rows import distinct, where
from ..wording import listed, ratio, span
from .experiment import NOTHING_KEPT, PLAN_KEPT, POINTS_KEPT, Measured, Split, Way, split
from .rows import WAY_NAMES, featured, level_field, with_a_tolerance, worst_errors
from .verdicts import Race, cost_of_tightening, excess, promised, races, recommendations

CONDITIONS: dict[Way, str] = {
    NOTHING_KEPT: "with nothing kept between calls, as in the paper",
    PLAN_KEPT: "with the plan kept",
    POINTS_KEPT: "with the points kept, as for fixed strikes and a fixed range",
}
QUOTED = (1e-6, 1e-10)  # the accuracies that a sentence has room for


def _as_long(race: Race, base: str = "") -> str:
    ends = f" ({spread})" if (spread := span(race.ratios.values())) != ratio(race.median) else ""
    return f"{ratio(race.median)} as long{f' as {base}' if base else ''}{ends}"


def _headline_races(found: dict[Way, Race]) -> dict[Way, Race]:
    """The two ends of what can be kept. The way between them is added only if it comes out unlike both."""
    outcomes = {race.outcome for way, race in found.items() if way != PLAN_KEPT}
    return {way: race for way, race in found.items() if way != PLAN_KEPT or race.outcome not in outcomes}


def _exceptions(rival: str, found: dict[Way, Race]) -> Iterator[str]:
    """Where the slower of the two wins after all."""
    for way, race in found.items():
        if race.outcome == "slower" and not race.disturbed and (won := race.won()):
            strikes = span((problem.strikes for problem in won), str)
            yield f"With {WAY_NAMES[way]}, {rival} is the faster in {len(won)} of them, at {strikes} strikes."


def _verdict(base: str, rival: str, found: dict[Way, Race]) -> str:
    outcomes = {race.outcome for race in found.values()}
    if any(race.disturbed for race in found.values()):
        return f"The samples were disturbed, so {base} and {rival} are not ranked, and these ratios are rough."
    if outcomes >= {"slower", "faster"}:
        return f"Whether {base} or {rival} is faster depends on what is kept between calls."
    if outcomes == {"slower", "level"}:
        return f"{base} is faster than {rival} or level with it, depending on what is kept between calls."
    return f"{base} is faster than {rival}." if outcomes == {"slower"} else f"{base} and {rival} are about as fast."


def _unequal(rows: Sequence[Measured], base: str, rival: str) -> str:
    missed = [name for name in (base, rival) if not where(rows, backend=name, met=True)]
    reason = f": {listed(missed)} missed every one that was asked for" if missed else ""
    return (
        f"{base} and {rival} met no tolerance in common{reason}. "
        "So the times that follow are for unequal accuracy, and do not rank the two."
    )


def _speed(rows: Sequence[Measured], base: str, rival: str) -> str:
    if not (found := _headline_races(races(rows, rival, base))):
        return _unequal(rows, base, rival)
    outcomes = {race.outcome for race in found.values()}
    if "faster" in outcomes and "slower" not in outcomes:  # the faster is named first
        base, rival, found = rival, base, _headline_races(races(rows, base, rival))
    times = "; and ".join(f"{_as_long(race)} {CONDITIONS[way]}" for way, race in found.items())
    count = max(len(race.ratios) for race in found.values())
    method = [f"These are medians and ranges over {count} problems."] if count > 1 else []
    sentences = _verdict(base, rival, found), f"A whole call through {rival} takes {times}."
    return " ".join([*sentences, *method, *_exceptions(rival, found)])


def speed(rows: Sequence[Measured]) -> list[str]:
    base, *rivals = featured(rows)
    return [_speed(rows, base, rival) for rival in rivals]


def our_own(rows: Sequence[Measured]) -> list[str]:
    """A reader who is choosing between libraries should know that the engine needs none."""
    base, *rivals = featured(rows)
    if "fftw" in (base, *rivals) or not (race := races(rows, "fftw", base).get(PLAN_KEPT)):
        return []
    return [f"Our own fftw back end, the engine's default, takes {_as_long(race, base)}, both with the plan kept."]


def with_the_plan_kept(rows: Sequence[Measured]) -> Iterator[str]:
    """The ratios that the headline leaves out."""
    base, *rivals = featured(rows)
    for rival in rivals:
        found = races(rows, rival, base)
        if PLAN_KEPT in found.keys() - _headline_races(found).keys():
            unfair = " But pynufft cannot keep a plan without its points." if rival == "pynufft" else ""
            yield f"With only the plan kept, {rival} takes {_as_long(found[PLAN_KEPT], base)}.{unfair}"


def accuracy(rows: Sequence[Measured]) -> list[str]:
    if not (backends := with_a_tolerance(rows)):
        return []
    errors = worst_errors(rows)
    best = {backend: f"{min(errors.by_backend[backend].values()):.0e}" for backend in backends}
    first, *others = backends
    clauses = [
        f"{first} adds at most {best[first]} {errors.unit}",
        *(f"{name} at most {best[name]}" for name in others),
    ]
    precision = " pynufft works in single precision, which is only its default." if "pynufft" in backends else ""
    return [f"At the best tolerance measured, {listed(clauses)}.{precision}"]


def _what_to_ask(rows: Sequence[Split], backend: str) -> str:
    if not (found := recommendations(rows, backend)):
        return f"No tolerance measured makes {backend} accurate enough to recommend."
    if len(found) > 1 and all(each.tol == each.accuracy for each in found):
        request = f"a nufft_tol equal to the accuracy wanted in the price, down to {tolerance(found[-1].accuracy)}"
    else:
        quoted = [each for each in found if each.accuracy in QUOTED] or found[-1:]
        reached = {each.tol: each.accuracy for each in quoted}
        request = listed([f"nufft_tol={tolerance(tol)} for prices within {tolerance(reached[tol])}" for tol in reached])
    return f"Ask {backend} for {request}.{_what_it_costs(rows, backend)}"


def _what_it_costs(rows: Sequence[Split], backend: str) -> str:
    own = where(rows, backend=backend)
    loosest, tightest = max(row["tol"] for row in own), min(map(promised, own))
    if tightest >= loosest or not (cost := cost_of_tightening(rows, backend, tightest)):
        return ""
    return f" Its call takes {ratio(cost)} as long at {tolerance(tightest)} as at {tolerance(loosest)}."


def tolerance_to_ask(rows: Sequence[Split]) -> list[str]:
    if not (sentences := [_what_to_ask(rows, backend) for backend in with_a_tolerance(rows)]):
        return []
    scope = (
        "These tolerances suit the worst of the problems measured, so another grid may advise otherwise. "
        "The terms and the range must allow the accuracy too."
    )
    return [" ".join([*sentences, scope])]


def broken_promises(rows: Sequence[Split]) -> Iterator[str]:
    """Tolerances that a back end missed, though its floor says that it can meet them."""
    for backend in distinct(rows, "backend"):
        own = where(rows, backend=backend)
        if missed := [row for row in own if excess(row) > 1]:
            worst = max(missed, key=excess)
            yield (
                f"{backend} states a floor of {worst['floor']:g}, but missed its tolerance in {len(missed)} of "
                f"{len(own)} measurements: asked for {tolerance(worst['tol'])}, it erred by "
                f"{worst['transform_error']:.0e}."
            )


def paragraphs(rows: Sequence[Measured]) -> list[str]:
    parted = split(rows)
    return [*speed(rows), *our_own(rows), *broken_promises(parted), *accuracy(rows), *tolerance_to_ask(parted)]


def about_pynufft(rows: Sequence[Measured]) -> list[str]:
    """What its author would want a reader to know."""
    if not (own := [row for row in where(rows, backend="pynufft") if row["set_points"]]):
        return []
    setting = level_field(own)
    milliseconds = {row["strikes"]: seconds * 1e3 for row in setting.among(own) if (seconds := row["set_points"])}
    fewest, middle = min(milliseconds), statistics.median_high(milliseconds)
    evidence = (
        f" With {setting.terms} terms it takes {milliseconds[fewest]:.0f} ms for {fewest} strikes, and "
        f"{milliseconds[middle]:.0f} ms for {middle}."
    )
    return [
        "pynufft was designed to plan once for a set of points and then transform many times, so keeping the points is "
        'the fair test of its design. Most of its "set points" is really planning that does not depend on the points, '
        f"but no supported option keeps that part.{evidence if middle > fewest else ''}"
    ]


def context(rows: Sequence[Measured]) -> list[str]:
    """The other back ends, against the first of the featured ones."""
    base, *rivals = featured(rows)
    others = [backend for backend in distinct(rows, "backend") if backend not in (base, *rivals)]
    found = {backend: race for backend in others if (race := races(rows, backend, base).get(PLAN_KEPT))}
    times = [f"{name} takes {_as_long(found[name])}" for name in sorted(found, key=lambda name: found[name].median)]
    return [f"Beside {base}, with the plan kept, {listed(times)}."] if times else []
