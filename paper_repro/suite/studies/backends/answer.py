"""The back-end study's answer in sentences: which library, by how much, how accurate, and at which tolerance."""

from collections.abc import Iterator, Sequence

from paper_repro.engine.backends import BACKENDS

from ...exhibits.blocks import tolerance
from ...exhibits.wording import listed, span
from ...measuring.rows import distinct, where
from .contenders import own_arguments
from .experiment import CALL_NOTHING_KEPT, CALL_PLAN_KEPT, CALL_POINTS_KEPT, BackendRow, Way
from .rows import comparable, featured, shown_setting, with_a_tolerance
from .verdicts import (
    Ratios,
    added_errors,
    cost_of_tightening,
    excess,
    faster_of,
    is_beaten,
    recommendations,
    time_ratios,
    ways_of,
)

KEPT: dict[Way, str] = {CALL_NOTHING_KEPT: "nothing", CALL_PLAN_KEPT: "the plan", CALL_POINTS_KEPT: "the points"}
USES = {CALL_NOTHING_KEPT: " between calls, as in the paper", CALL_POINTS_KEPT: ", as for fixed strikes and range"}
ABOUT_PYNUFFT = (
    "pynufft was designed to plan once for a set of points and then transform many times, so keeping the points is the "
    "fair test of its design. It plans only when it is given the points, so keeping its plan alone gains nothing."
)
ABOUT_OURS = (
    "Three back ends are our own. termwise adds the terms one by one, as the paper's Classic does, and direct is a "
    "faster sum. fftw is our NUFFT, which uses the FFTW library for its FFT."
)


def _as_long(ratios: Ratios, other: str) -> str:
    """The ranges at the fewest and at the most strikes, which differ too much for one figure."""
    fewest, most = min(ratios), max(ratios)
    at_most = f", and {span(ratios[most])} at {most}" if most > fewest else ""
    return f"{span(ratios[fewest])} as long as {other} at {fewest} strike{'s' * (fewest > 1)}{at_most}"


def _who_is_faster(ratios: Ratios, rival: str, base: str) -> str:
    """It does not say where a new lead becomes clear, since that moves from run to run."""
    verdicts = {count: f"{faster_of(ratios[count], rival, base)} is faster" for count in sorted(ratios)}
    fewest, most = min(ratios), max(ratios)
    if not (changes := [count for count in verdicts if verdicts[count] != verdicts[fewest]]):
        return verdicts[fewest]
    last_alike = max(count for count in verdicts if count < changes[0])
    turn = f", but not at {changes[0]}" if changes[0] < most else ""
    return f"{verdicts[fewest]} up to {last_alike} strikes{turn}, and {verdicts[most]} at {most}"


def _race(rows: Sequence[BackendRow], base: str, rival: str) -> str:
    tol = tolerance(shown_setting(rows).tol)
    own, others = where(comparable(rows), backend=rival), where(comparable(rows), backend=base)
    found = {way: ratios for way in ways_of(own) if (ratios := time_ratios(own, others, way))}
    if not found:
        return f"{base} and {rival} did not both meet nufft_tol={tol}, so their times do not rank them."
    is_disturbed = any(row["disturbed"] for row in (*own, *others))
    caution = " The samples were disturbed, so the two are not ranked." if is_disturbed else ""
    lines = [f"The speed of {base} and {rival} is compared in whole calls, at nufft_tol={tol}.{caution}"]
    for way, ratios in found.items():
        verdict = "" if is_disturbed else f"{_who_is_faster(ratios, rival, base)}: "
        lines.append(f"- With {KEPT[way]} kept{USES.get(way, '')}, {verdict}{rival} takes {_as_long(ratios, base)}.")
    return "\n".join(lines)


def fastest_libraries(rows: Sequence[BackendRow]) -> list[str]:
    """Left out where it would only repeat the race of two libraries, or rest on disturbed samples."""
    cells = [row for row in comparable(rows) if row[CALL_POINTS_KEPT]]
    libraries = distinct(cells, "backend")
    if len(libraries) < 2 or set(libraries) == set(featured(rows)[:2]) or any(row["disturbed"] for row in cells):
        return []
    unbeaten = {way: [name for name in libraries if not is_beaten(cells, name, way)] for way in ways_of(cells)}
    leaders = [f"{' or '.join(names)} with {KEPT[way]} kept" for way, names in unbeaten.items()]
    return [f"Of {listed(libraries)}, the fastest on average over the sizes is {listed(leaders)}."]


def the_others(rows: Sequence[BackendRow]) -> list[str]:
    """The back ends that the answer leaves out, each against the first that it is about."""
    base, cells, lines = featured(rows)[0], comparable(rows), []
    for backend in (name for name in distinct(cells, "backend") if name not in featured(rows)):
        for way in ways_of(cells):
            if ratios := time_ratios(where(cells, backend=backend), where(cells, backend=base), way):
                lines.append(f"- With {KEPT[way]} kept, {backend} takes {_as_long(ratios, base)}.")
    return ["\n".join(lines)] if lines else []


def _what_to_ask(rows: Sequence[BackendRow], backend: str) -> Iterator[str]:
    least = min(added_errors(rows, backend).values())
    reason = ", because it computes in single precision" if backend == "pynufft" else ""
    yield f"At the best tolerance tried, {backend} adds up to {least:.1e} × max(F, K) to a price's error{reason}."
    if not (found := recommendations(rows, backend)):
        yield "No tolerance that was measured makes it accurate enough to recommend."
        return
    tightest = found[-1]
    tol, loosest = tolerance(tightest.tol), tolerance(max(distinct(rows, "tol")))
    if len(found) > 1 and all(each.tol == each.accuracy for each in found):
        yield f"Set nufft_tol to the error that it may add, as a share of max(F, K), down to {tol}."
    else:
        yield f"Set nufft_tol to {tol} to keep what it adds within {tolerance(tightest.accuracy)}."
    if arguments := own_arguments(BACKENDS.get(backend), tightest.tol):
        yield f"In your own code, nufft_tol={tol} is `{arguments}`."
    if tol.value < loosest.value and (cost := cost_of_tightening(rows, backend, tightest.tol)):
        yield f"A call with that tolerance takes {_as_long(cost, f'one with {loosest}')}."


def broken_promises(rows: Sequence[BackendRow]) -> Iterator[str]:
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


def paragraphs(rows: Sequence[BackendRow]) -> list[str]:
    base, *rivals = featured(rows)
    speed = [_race(rows, base, rival) for rival in rivals]
    accuracy = [" ".join(_what_to_ask(rows, backend)) for backend in with_a_tolerance(rows)]
    return [*speed, *fastest_libraries(rows), *broken_promises(rows), *accuracy]
