"""Which back end, at which tolerance: the answer first, and then what it rests on."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from ...exhibits.blocks import Block, Figure, Heading, Report, Table, in_groups, tolerance
from ...measuring.cases import Case
from ...measuring.rows import distinct, where
from . import figures
from .advice import advice
from .experiment import BackendsData, measured, wanted_accuracy
from .ranking import HOW_TO_CALL, Ranking
from .tables import at_a_glance, keeping, steps, tolerances, what_to_ask
from .verdicts import NEAR_ROUNDING, name_of_added, promised, worst_by_tolerance

SCREEN_COLUMNS = 6  # of counts of strikes. More go into a further table
EARLIER_BLOCK = 20_000  # strikes, in versions 0.2 to 0.5, which did not store it
ABOUT_OURS = (
    "Three back ends are our own. termwise adds the terms one by one, as the paper's Classic does, and direct is a "
    "faster sum. fftw is our NUFFT, which uses the FFTW library for its FFT."
)


def faults(data: BackendsData) -> list[str]:
    """A sentence for each back end that failed, with its first fault."""
    failed, sentences = [row for row in data["cells"] if row.get("failed")], []
    for backend in distinct(failed, "backend"):
        own, tried = where(failed, backend=backend), where(data["cells"], backend=backend)
        sentences.append(f"{backend} failed in {len(own)} of {len(tried)} measurements: {own[0]['skipped']}")
    return sentences


def _skips(data: BackendsData) -> list[str]:
    skips = Counter((row["backend"], row["skipped"]) for row in data["cells"] if not row.get("failed"))
    return [f"Skipped {count} combinations of {name}: {why}." for (name, why), count in skips.items() if why]


def _cautions(data: BackendsData) -> Iterator[str]:
    """Strips that were not one transform, and tolerances that a back end missed though its floor allows them."""
    rows = measured(data)
    for block in {row.get("block", EARLIER_BLOCK) for row in rows if row["strikes"] > row.get("block", EARLIER_BLOCK)}:
        yield f"A call on more than {block} strikes was priced in blocks, and each block took a transform of its own."
    missed = [row for row in rows if row["transform_error"] > max(promised(row), NEAR_ROUNDING)]
    for backend in distinct(missed, "backend"):
        yield f"{backend} missed a tolerance that its floor allows. The figure backend_error shows by how much."


def _described(data: BackendsData) -> list[str]:
    return [Case.from_row(case).described() for case in data["cases"]]


def _answer(data: BackendsData) -> list[Block]:
    return [*(Ranking(data).answer() if measured(data) else _skips(data)), *_cautions(data), *faults(data)]


def answer(data: BackendsData) -> list[str]:
    """For the notebooks of versions 0.3 and 0.4."""
    return [block.markdown() if isinstance(block, Table) else str(block) for block in _answer(data)]


def for_the_landing_page(data: BackendsData) -> list[Block]:
    """A user's own case is described, as that page may show another beside it."""
    own_case = _described(data) if len(data["cases"]) == 1 else []
    not_installed = [sentence for sentence in _skips(data) if "pip install" in sentence and measured(data)]
    return [*own_case, *_answer(data), *(each.markdown() for each in advice(data)), *not_installed]


def _narrowed(block: Block) -> Block:
    """A screen has no room for a table's last column, of arguments, so they become a key in its caption."""
    if not isinstance(block, Table):
        return block
    texts = dict.fromkeys(line[-1] for line in block.rows if line[-1])
    marks = {text: f"({place})" for place, text in enumerate(texts, 1)}
    caption = "\n".join([block.caption, *(f"{mark} {text}" for text, mark in marks.items())])
    lines = [[*line[:-1], marks.get(line[-1], "")] for line in block.rows]
    return replace(block, caption=caption, header=[*block.header[:-1], ""], rows=lines)


def summary(data: BackendsData) -> list[Block]:
    screen = _answer(data)
    if rows := measured(data):
        columns = in_groups(sorted(distinct(data["cells"], "strikes")), SCREEN_COLUMNS)
        screen += [at_a_glance(rows, some, wanted_accuracy(data)) for some in columns]
        own_case = _described(data) if len(data["cases"]) == 1 else []
        screen += [*own_case, *_skips(data), "backends.md has time against error, and each back end's settings."]
    return [_narrowed(block) for block in screen]


def findings(data: BackendsData) -> dict[str, str]:
    rows, found = measured(data), {}
    for case, backend in dict.fromkeys((row["case"], row["backend"]) for row in rows):
        for tol, error in worst_by_tolerance(where(rows, case=case), backend).items():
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
    return None


def blocks(data: BackendsData) -> Iterator[Block]:
    opening = [*_answer(data), *(each.markdown() for each in advice(data))]
    if not (rows := measured(data)):
        yield from opening
        return
    ranking = Ranking(data)
    hollow = " A hollow mark is a library tuned to the wanted error." if ranking.tuned else ""
    yield Figure(
        "backend_time",
        f"Time against measured error: {ranking.problem}. A line joins the tolerances that were asked for.{hollow}",
        partial(figures.time_against_error, rows, ranking.tuned, ranking.wanted),
    )
    yield from opening
    if ranking.finalists:
        yield from (Heading("Each library's settings"), ranking.settings(), HOW_TO_CALL)
    yield Heading("Which nufft_tol to ask for")
    if (table := what_to_ask(rows)).rows:
        yield table
    yield Figure(
        "backend_error",
        "Achieved against requested error: the worst over all terms and strikes. The table backend_tolerances has what "
        "each library was given for each request.",
        partial(figures.achieved, rows),
    )
    yield from (Heading("All the back ends"), ABOUT_OURS, at_a_glance(rows, wanted=wanted_accuracy(data)))
    yield Figure(
        "backend_map",
        "The time of a whole call with the plan kept, over that of the fastest back end. Each has the loosest "
        f"nufft_tol, if any, that keeps the {name_of_added(rows)} within {tolerance(ranking.wanted)}.",
        partial(figures.winners, rows, ranking.wanted),
    )
    yield Heading("What was measured")
    yield from _described(data)
    yield from _skips(data)


def appendix(data: BackendsData) -> list[Table | Figure]:
    if not (rows := measured(data)):
        return []
    caption = "A whole call's time, by what is kept between calls. The table backend_keeping has the arguments."
    libraries = Figure("backend_libraries", caption, partial(figures.libraries, rows))
    return [libraries, keeping(rows), steps(rows), tolerances(rows, wanted_accuracy(data))]


REPORT = Report(
    title="Back ends against tolerances",
    files=(
        *("backend_calls", "backend_keeping", "backend_nufft_tol", "backend_steps", "backend_tolerances"),
        *("backend_ranking", "backend_settings"),
        *("backend_error", "backend_libraries", "backend_map", "backend_throughput", "backend_time"),
    ),
    answer=for_the_landing_page,
    blocks=lambda data: list(blocks(data)),
    summary=summary,
    findings=findings,
    difference=difference,
    closing=advice,
    failures=faults,
    appendix=appendix,
)
