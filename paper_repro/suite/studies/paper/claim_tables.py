"""Claims and their checks, as tables and as lines for the screen."""

import textwrap
from collections import Counter
from collections.abc import Sequence

from ...exhibits.blocks import Table
from ...exhibits.wording import listed
from ...measuring.verdicts import FAILS, HOLDS, INCONCLUSIVE
from .claims import STATEMENTS, Check, Claim
from .contenders import FinufftAsAsked

METHOD = (
    "A claim fails if any of its checks fails. A figure that rests on timings has an interval, in brackets, and its "
    "check is inconclusive when the rule's edge lies inside that. Where a check covers several cases, the figure and "
    "the interval span them all, but each is judged on its own. A ratio under Printed is worked out from the "
    "paper's tables."
)
AT_THE_TIGHTEST = f"For 1e-16, finufft is given eps={FinufftAsAsked.floor:g}, or eps=1e-16 by the reference."
VERBS = {HOLDS: ("holds", "hold"), FAILS: ("fails", "fail"), INCONCLUSIVE: ("is inconclusive", "are inconclusive")}
WIDTH = 79  # of a line on the screen. Windows keeps the 80th column to itself
COLUMNS = ["Printed", "Measured", "Rule", "Verdict"]


def _score(claims: Sequence[Claim]) -> str:
    count = Counter(claim.verdict for claim in claims)
    parts = [f"{count[verdict]} {verbs[count[verdict] > 1]}" for verdict, verbs in VERBS.items() if count[verdict]]
    return listed(parts) or "none is judged"


def _papers_score(claims: Sequence[Claim]) -> str:
    judged = {claim.statement for claim in claims}
    left = [str(statement.number) for statement in STATEMENTS if statement not in judged]
    return f"Of the paper's claims, {_score(claims)}." + (f" There is no verdict on {listed(left)}." if left else "")


def overview(claims: Sequence[Claim]) -> Table:
    rows = [[*map(str, claim.statement), claim.gist, claim.verdict] for claim in claims]
    return Table("claims", _papers_score(claims), ["No.", "Claim", "Section", "Measured", "Verdict"], rows)


def in_lines(claims: Sequence[Claim]) -> str:
    """For the screen, where only a claim that does not hold gets its figures."""
    lines, indent = [_papers_score(claims)], " " * 17
    for claim in claims:
        lines.append(f"{claim.verdict:13}{claim.statement.number:2}. {claim.statement.text}")
        if claim.verdict != HOLDS:
            lines += textwrap.wrap(claim.gist, WIDTH, initial_indent=indent, subsequent_indent=indent)
        for check in (check for check in claim.checks if check.verdict == INCONCLUSIVE):
            doubt = f"The rule is: {check.rule}. This run gave {check.measured}, on samples too noisy to judge by."
            lines += textwrap.wrap(doubt, WIDTH, initial_indent=indent, subsequent_indent=indent)
    return "\n".join(lines)


def in_full(name: str, subject: str, claims: Sequence[Claim]) -> Table:
    rows: list[list[str]] = []
    headings = []
    for claim in claims:
        headings.append(len(rows))
        number, text, section = claim.statement
        rows.append([f"{number}. {text} (section {section})", "", "", "", claim.verdict])
        rows += map(list, claim.checks)
    return Table(name, f"{subject}: {_score(claims)}.", ["Claim", *COLUMNS], rows, headings)


def further(checks: Sequence[Check]) -> Table:
    caption = f"Further checks. They go beyond what the paper claims, and are not in its score. {AT_THE_TIGHTEST}"
    return Table("further_checks", caption, ["Check", *COLUMNS], checks)
