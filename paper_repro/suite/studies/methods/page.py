"""COS beside the methods that the paper answers."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

from ...exhibits.blocks import Block, Heading, Report, Table, number
from ...exhibits.wording import ratio
from ...measuring.rows import distinct, where
from .experiment import COMPILED, MethodRow, MethodsData
from .rivals import COS, RIVALS
from .verdicts import DISTURBED, LOSES, SEARCH_SLACK, TIES, WINS, Contest, batches, contests, leaders, targets

TYPE_2 = [rival.name for rival in RIVALS if rival.transform == "type 2"]
# Each contest's name, caption, type-2 side, and whether the transforms' points are kept.
RACES = {
    "premise": ("The paper's COS against the best type-3 method, by target error.", [COS.name], False),
    "premise_kept": ("The same, if each transform's points are set once and kept between calls.", [COS.name], True),
    "premise_type_2": ("The best type-2 method against the best type-3 method, in whole calls.", TYPE_2, False),
}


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


def _race(data: MethodsData, name: str) -> list[Contest]:
    return contests(data, *RACES[name][1:])


def _headings(data: MethodsData) -> list[str]:
    return [f"{target:.0e}" for target in targets(data)]


def _grid(data: MethodsData, name: str, caption: str, entries: list[tuple[Contest, str]]) -> Table:
    lines = [[*place, *(text for contest, text in entries if contest[:2] == place)] for place in batches(data)]
    return Table(f"methods_{name}", caption, ["Case", "Strikes", *_headings(data)], lines, timed=True)


def race(data: MethodsData, name: str) -> Table:
    return _grid(data, name, RACES[name][0], [(contest, cell(contest)) for contest in _race(data, name)])


def fastest(data: MethodsData) -> Table:
    entries = [(contest, method + "*" * (contest.verdict in (TIES, DISTURBED))) for method, contest in leaders(data)]
    caption = "The fastest NumPy method, by target. COS may be filtered. A star marks no clear lead over the next."
    return _grid(data, "fastest", caption, entries)


def details(data: MethodsData, strikes: int, name: str, what: str, entry: Callable[[MethodRow], Any]) -> Table:
    rows, lines = where(data["cells"], strikes=strikes, kept=False), []
    for case in distinct(rows, "case"):
        for method in distinct(rows, "method"):
            entries = {row["target"]: entry(row) for row in where(rows, case=case, method=method)}
            if method != COMPILED or any(entries.values()):
                lines.append([case, method, *(entries.get(target, "") for target in targets(data))])
    caption = f"{what} at {strikes} strikes, by target. A blank is a target missed."
    return Table(
        f"methods_{name}_{strikes}", caption, ["Case", "Method", *_headings(data)], lines, timed=name == "times"
    )


def verdict(data: MethodsData) -> str:
    whole, kept, type_2 = (score(_race(data, name)) for name in RACES)
    return (
        "COS needs a type-2 NUFFT, whose frequencies are evenly spaced. Andersen and Lake use type 3, where they need "
        "not be. A contest is a case, a number of strikes and a target error. Against the best type-3 method, the "
        f"paper's COS {whole}. If the transforms' points are kept between calls, COS {kept}. If filtered or "
        f"multi-level COS may stand in for the paper's, in whole calls, type 2 {type_2}. The type-3 methods are our "
        "constructions, not Andersen and Lake's code or timings."
    )


def blocks(data: MethodsData) -> list[Block]:
    most_strikes = max(distinct(data["cells"], "strikes"))
    return [
        verdict(data),
        "Every method here is plain NumPy, and one search tunes them all, knowing the true prices. docs/rivals.md "
        "describes the methods and the search.",
        Heading("The paper's premise"),
        "A target is for the largest error over max(F, K). The factor in each entry is the "
        f"slower side's time over the faster's. A lead within the timing noise and a further {SEARCH_SLACK - 1:.0%} is "
        "a tie. A side misses a target if the search finds no setting that meets it within the cap on work, "
        "and then loses to a side that meets it.",
        *(race(data, name) for name in RACES),
        Heading("Every method"),
        fastest(data),
        details(data, most_strikes, "samples", "Samples of φ", lambda row: row.get("samples", "")),
        "The files `tables/methods_times_*` give every method's times, and those of the compiled pricer. "
        "That is machine code, so it takes no part in the verdicts.",
    ]


def appendix(data: MethodsData) -> list[Table]:
    return [
        details(data, J, "times", "Microseconds a call", lambda row: number(row["seconds"] * 1e6, ".0f"))
        for J in distinct(data["cells"], "strikes")
    ]


def summary(data: MethodsData) -> list[Block]:
    return [verdict(data), race(data, "premise"), race(data, "premise_kept")]


def findings(data: MethodsData) -> dict[str, str]:
    return {f"COS on {c.case}, {c.strikes} strikes, {c.target:.0e}": c.verdict for c in _race(data, "premise")}


REPORT = Report(
    title="COS against the type-3 methods that the paper replies to",
    files=(
        *("methods", "methods_times", "methods_fastest"),
        *("methods_premise", "methods_premise_kept", "methods_premise_type_2"),
        *("methods_samples_2500", "methods_times_10", "methods_times_2500"),
    ),
    answer=lambda data: [verdict(data)],
    blocks=blocks,
    summary=summary,
    findings=findings,
    appendix=appendix,
)
