"""Claims and their checks, as tables and as lines for the screen."""

import textwrap
from collections import Counter
from collections.abc import Sequence

from ..study.verdicts import FAILS, HOLDS, INCONCLUSIVE, Check, Claim
from ..study.wording import listed
from .blocks import Table

METHOD = (
    "A claim fails if any of its checks fails. A figure that rests on timings has an interval, in brackets, and its "
    "check is inconclusive when the rule's edge lies inside that. Where a check covers several cases, the figure and "
    "the interval span them all, but each is judged on its own."
)
VERBS = {HOLDS: ("holds", "hold"), FAILS: ("fails", "fail"), INCONCLUSIVE: ("is inconclusive", "are inconclusive")}
COLUMNS = ["Printed", "Measured", "Rule", "Verdict"]


def _score(claims: Sequence[Claim]) -> str:
    count = Counter(claim.verdict for claim in claims)
    parts = [f"{count[verdict]} {verbs[count[verdict] > 1]}" for verdict, verbs in VERBS.items() if count[verdict]]
    return listed(parts) or "none is judged"


def overview(claims: Sequence[Claim]) -> Table:
    rows = [[str(place), c.text, c.section, c.gist, c.verdict] for place, c in enumerate(claims, 1)]
    header = ["No.", "Claim", "Section", "Measured", "Verdict"]
    return Table("claims", f"Of the paper's claims, {_score(claims)}.", header, rows)


def in_lines(claims: Sequence[Claim]) -> str:
    """For the screen, where only a claim that does not hold gets its figures."""
    lines = [f"Of the paper's claims, {_score(claims)}."]
    for claim in claims:
        lines.append(f"{claim.verdict:13}{claim.text}")
        if claim.verdict != HOLDS:
            lines += textwrap.wrap(claim.gist, 80, initial_indent=" " * 15, subsequent_indent=" " * 15)
    return "\n".join(lines)


def in_full(name: str, subject: str, claims: Sequence[Claim], first: int = 1, unjudged: Sequence[str] = ()) -> Table:
    rows: list[list[str]] = []
    headings = []
    for place, claim in enumerate(claims, first):
        headings.append(len(rows))
        rows.append([f"{place}. {claim.text} (section {claim.section})", "", "", "", claim.verdict])
        rows += map(list, claim.checks)
    rows += ([text, "", "not measured", "", ""] for text in unjudged)
    return Table(name, f"{subject}: {_score(claims)}.", ["Claim", *COLUMNS], rows, headings)


def further(checks: Sequence[Check]) -> Table:
    caption = "Further checks. They go beyond what the paper claims, and are not in its score."
    return Table("further_checks", caption, ["Check", *COLUMNS], checks)
