"""Which back end, at which tolerance: the answer first, and then what it rests on."""

from collections import Counter
from collections.abc import Iterator
from functools import partial

from ..study.rows import Data, Row, Rows, distinct, where
from . import backend_figures as figures
from . import backend_verdict as verdict
from .backend_advice import advice, limits
from .backend_rows import has_parts, ways_of
from .backend_tables import at_a_glance, keeping, steps, tolerances, what_to_ask
from .blocks import Block, Figure, Heading, Report, tolerance

TITLE = "Back ends against tolerances"


def conclusions(rows: Rows) -> Iterator[str]:
    yield from (*verdict.paragraphs(rows), *verdict.context(rows), *limits(rows))


def described(case: Row) -> str:
    parameters = ", ".join(f"{name} = {value:g}" for name, value in case["parameters"].items())
    low, high = case["strike_range"]
    return (
        f"{case['name']}: {parameters}; T = {case['maturity']:g}, spot {case['spot']:g}, rate {case['rate']:g}, "
        f"{case['kind']}s struck from {low:g} to {high:g}, L = {case['truncation']:g}."
    )


def faults(data: Data) -> list[str]:
    """A sentence for each back end that failed, with its first fault."""
    failed, sentences = [row for row in data["cells"] if row.get("failed")], []
    for backend in distinct(failed, "backend"):
        own, tried = where(failed, backend=backend), where(data["cells"], backend=backend)
        sentences.append(f"{backend} failed in {len(own)} of {len(tried)} measurements: {own[0]['skipped']}")
    return sentences


def _skips(data: Data) -> list[str]:
    left_out = (row for row in data["cells"] if row["skipped"] and not row.get("failed"))
    skips = Counter((row["backend"], row["skipped"]) for row in left_out)
    return [f"Skipped {count} combinations of {backend}: {reason}." for (backend, reason), count in skips.items()]


def _measured(data: Data) -> Rows:
    return where(data["cells"], skipped=None)


def answer(data: Data) -> list[str]:
    """Paragraphs for the landing page."""
    rows = _measured(data)
    return [*(verdict.paragraphs(rows) if rows else _skips(data)), *faults(data)]


def summary(data: Data) -> list[Block]:
    if not (rows := _measured(data)):
        return [*answer(data)]
    screen: list[Block] = ["\n".join(answer(data))]
    if len(ways_of(rows)) > 1:
        screen.append(keeping(rows))
    screen.append(at_a_glance(rows))
    if len(data["cases"]) == 1:  # a user's own
        screen += limits(rows)
    return screen + _skips(data)


def findings(data: Data) -> dict[str, str]:
    rows, found = _measured(data), {}
    for case, backend, tol in dict.fromkeys((row["case"], row["backend"], row["tol"]) for row in rows):
        error = max(row["transform_error"] for row in where(rows, case=case, backend=backend, tol=tol))
        found[f"{case}, {backend} at {tolerance(tol)}"] = f"{'met' if error <= tol else 'missed'}, {error:.0e}"
    return found


def difference(before: Data, after: Data) -> str | None:
    """Why the errors of two runs cannot be compared, if they cannot."""
    old_cases, new_cases = (list(map(described, data["cases"])) for data in (before, after))
    if old_cases != new_cases:
        return f"It was of a different case, so nothing is compared. {' '.join(old_cases)}"
    if any(
        set(distinct(before["cells"], size)) != set(distinct(after["cells"], size)) for size in ("terms", "strikes")
    ):
        return "It had different terms or strikes, so nothing is compared."
    if findings(before).keys().isdisjoint(findings(after)):
        return "It had different back ends or tolerances, so nothing is compared."
    return None


def _the_libraries(rows: Rows) -> Iterator[Block]:
    yield Figure(
        "backend_libraries",
        "The time of a whole call, by what is kept between calls, and the error at each tolerance.",
        partial(figures.libraries, rows),
    )
    yield keeping(rows)
    yield from verdict.about_pynufft(rows)
    if has_parts(rows) and (table := what_to_ask(rows)).rows:
        yield Heading("Which tolerance to ask for")
        yield table


def _all_back_ends(rows: Rows) -> Iterator[Block]:
    yield Heading("All the back ends")
    yield from verdict.context(rows)
    yield at_a_glance(rows)
    yield Figure(
        "backend_map",
        "The time of a whole call with the plan kept, over that of the fastest back end. A blank was skipped.",
        partial(figures.winners, rows),
    )
    yield Figure(
        "backend_throughput", "Throughput against strikes, with the plan kept.", partial(figures.throughput, rows)
    )
    yield Figure(
        "backend_time",
        "Time against achieved error. Each point is one requested tolerance, and solid lines keep the plan.",
        partial(figures.time_against_error, rows),
    )
    yield Figure(
        "backend_error",
        "Achieved against requested error: the worst over all terms and strikes.",
        partial(figures.achieved, rows),
    )
    yield steps(rows)
    yield Heading("What limits a price")
    yield from limits(rows)
    yield tolerances(rows)


def blocks(data: Data) -> list[Block]:
    opening = [*answer(data), *(each.markdown() for each in advice(data))]
    if not (rows := _measured(data)):
        return [*opening]
    cases: list[Block] = [Heading("What was measured"), *map(described, data["cases"]), *_skips(data)]
    return [*opening, *_the_libraries(rows), *_all_back_ends(rows), *cases]


REPORT = Report(
    title=TITLE,
    files=(
        *("backend_calls", "backend_keeping", "backend_nufft_tol", "backend_steps", "backend_tolerances"),
        *("backend_error", "backend_libraries", "backend_map", "backend_throughput", "backend_time"),
    ),
    answer=answer,
    blocks=blocks,
    summary=summary,
    findings=findings,
    difference=difference,
    closing=advice,
    failures=faults,
)
