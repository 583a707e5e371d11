"""Which back end, at which tolerance: the answer first, and then what it rests on."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial

from ...exhibits.blocks import Block, Figure, Heading, Report, Table, in_groups, tolerance
from ...measuring.cases import Case
from ...measuring.rows import distinct, where
from . import answer as words
from . import figures
from .advice import advice, limits
from .experiment import BackendRow, BackendsData, measured, skipped, wanted_accuracy
from .tables import at_a_glance, keeping, steps, tolerances, what_to_ask
from .verdicts import transform_errors, ways_of

SCREEN_COLUMNS = 6  # of counts of strikes. More go into a further table


def faults(data: BackendsData) -> list[str]:
    """A sentence for each back end that failed, with its first fault."""
    failed, sentences = [row for row in skipped(data) if row.get("failed")], []
    for backend in distinct(failed, "backend"):
        own, tried = where(failed, backend=backend), where(data["cells"], backend=backend)
        sentences.append(f"{backend} failed in {len(own)} of {len(tried)} measurements: {own[0]['skipped']}")
    return sentences


def _skips(data: BackendsData) -> list[str]:
    skips = Counter((row["backend"], row["skipped"]) for row in skipped(data) if not row.get("failed"))
    return [f"Skipped {count} combinations of {backend}: {reason}." for (backend, reason), count in skips.items()]


def _counts(data: BackendsData) -> list[int]:
    return sorted(distinct(data["cells"], "strikes"))


def _limits(data: BackendsData) -> list[str]:
    """If an accuracy was wanted, the advice names the limit, and only where that accuracy was missed."""
    return limits(measured(data)) if wanted_accuracy(data) is None else []


def _described(data: BackendsData) -> list[str]:
    return [Case.from_row(case).described() for case in data["cases"]]


def answer(data: BackendsData) -> list[str]:
    rows = measured(data)
    return [*(words.paragraphs(rows) if rows else _skips(data)), *faults(data)]


def with_advice(data: BackendsData) -> list[str]:
    return [*answer(data), *(each.markdown() for each in advice(data))]


def for_the_landing_page(data: BackendsData) -> list[str]:
    """A user's own case is described, as that page may show another beside it."""
    own_case = _described(data) if len(data["cases"]) == 1 else []
    not_installed = [sentence for sentence in _skips(data) if "pip install" in sentence]
    return list(dict.fromkeys([*own_case, *with_advice(data), *not_installed]))


def summary(data: BackendsData) -> list[Block]:
    if not (rows := measured(data)):
        return [*answer(data)]
    columns = in_groups(_counts(data), SCREEN_COLUMNS)
    screen: list[Block] = ["\n".join(answer(data))]
    if len(ways_of(rows)) > 1:
        screen += [keeping(rows, some) for some in columns]
    screen += [at_a_glance(rows, some, wanted_accuracy(data)) for some in columns]
    if len(data["cases"]) == 1:  # a user's own
        screen += [*_described(data), *_limits(data)]
    return screen + _skips(data)


def findings(data: BackendsData) -> dict[str, str]:
    rows, found = measured(data), {}
    for case, backend in dict.fromkeys((row["case"], row["backend"]) for row in rows):
        for tol, error in transform_errors(where(rows, case=case), backend).items():
            found[f"{case}, {backend} at {tolerance(tol)}"] = f"{'met' if error <= tol else 'missed'}, {error:.0e}"
    return found


def difference(before: BackendsData, after: BackendsData) -> str | None:
    """Why the errors of two runs cannot be compared, if they cannot."""
    if _described(before) != _described(after):
        return f"It was of a different case, so nothing is compared. That was {' '.join(_described(before))}"
    if any(
        set(distinct(before["cells"], size)) != set(distinct(after["cells"], size)) for size in ("terms", "strikes")
    ):
        return "It had different terms or strikes, so nothing is compared."
    if findings(before).keys().isdisjoint(findings(after)):
        return "It had different back ends or tolerances, so nothing is compared."
    return None


def _the_libraries(rows: Sequence[BackendRow], counts: Sequence[int]) -> Iterator[Block]:
    yield Figure(
        "backend_libraries",
        "The time of a whole call, by what is kept between calls.",
        partial(figures.libraries, rows),
    )
    yield keeping(rows, counts)
    if where(rows, backend="pynufft"):
        yield words.ABOUT_PYNUFFT
    if (table := what_to_ask(rows)).rows:
        yield Heading("Which tolerance to ask for")
        yield table
        yield (
            "These tolerances suit the worst of the problems measured, so another grid may advise otherwise. "
            "The terms and the range must allow the accuracy too."
        )


def _all_back_ends(rows: Sequence[BackendRow], counts: Sequence[int], wanted: float | None) -> Iterator[Block]:
    yield Heading("All the back ends")
    yield words.ABOUT_OURS
    yield from words.the_others(rows)
    yield at_a_glance(rows, counts, wanted)
    yield Figure(
        "backend_map",
        "The time of a whole call with the plan kept, over that of the fastest back end. A blank was skipped.",
        partial(figures.winners, rows),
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


def _what_was_measured(data: BackendsData) -> Iterator[Block]:
    if found := _limits(data):
        yield Heading("What limits a price")
        yield from found
    yield Heading("What was measured")
    yield from _described(data)
    if any(Case.from_row(case).has_users_model for case in data["cases"]):
        yield "Your model object was made once, outside the timed calls."
    yield from _skips(data)


def blocks(data: BackendsData) -> list[Block]:
    opening = with_advice(data)
    if not (rows := measured(data)):
        return [*opening]
    counts, wanted = _counts(data), wanted_accuracy(data)
    return [*opening, *_the_libraries(rows, counts), *_all_back_ends(rows, counts, wanted), *_what_was_measured(data)]


def appendix(data: BackendsData) -> list[Table]:
    rows = measured(data)
    return [steps(rows), tolerances(rows, wanted_accuracy(data))] if rows else []


REPORT = Report(
    title="Back ends against tolerances",
    files=(
        *("backend_calls", "backend_keeping", "backend_nufft_tol", "backend_steps", "backend_tolerances"),
        *("backend_error", "backend_libraries", "backend_map", "backend_throughput", "backend_time"),
    ),
    answer=for_the_landing_page,
    blocks=blocks,
    summary=summary,
    findings=findings,
    difference=difference,
    closing=advice,
    failures=faults,
    appendix=appendix,
)
