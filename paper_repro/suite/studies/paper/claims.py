"""The paper's claims. Each has one number, whichever of them a page or a notebook shows."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ...measuring import printed
from ...measuring.verdicts import worst


class Statement(NamedTuple):
    number: int
    section: str  # of the paper
    text: str


STATEMENTS = (
    BOUNDARIES := Statement(1, "4", "The alternative formula is more accurate near the range's ends"),
    VG_BOUND := Statement(2, "5.1", "VG 1, 2 and 5 as timed err by under 1e-4"),
    TRACTABLE := Statement(3, "5.1", "VG 4 and 5 are tractable: 2^20 terms reach 1e-12"),
    MANY_TERMS := Statement(4, "5.1", "VG 2 needs very many terms for high accuracy"),
    HESTON_ERRORS := Statement(5, "5.2", "The Heston errors are as printed"),
    SAME_ERRORS := Statement(6, "5.2", "At tolerance 1e-16, the NUFFT errs as Classic does"),
    MUCH_FASTER := Statement(7, "5.1", "The NUFFT is much faster on many strikes"),
    SLOWER := Statement(8, "5.1", "The NUFFT is slower on few strikes"),
    THRESHOLD := Statement(9, "6", f"It overtakes at around {printed.CROSSOVER} strikes, depending on M"),
    MORE_TERMS := Statement(10, "5.1, 6", "It overtakes sooner with more terms"),
    COSTLIER := Statement(11, "5.2, 6", "It overtakes sooner on Heston, whose φ costs more than VG's"),
    LEVELS_OFF := Statement(12, "5.1", f"Classic's throughput levels off above {printed.PLATEAU} strikes"),
    LOG_STRIKES := Statement(13, "5.1", "Uniform log-strikes make no difference to the NUFFT's speed"),
    SLOW_PHI := Statement(14, "6", "With a slow φ, the NUFFT is competitive on few strikes too"),
)


class Check(NamedTuple):
    subject: str
    printed: str
    measured: str
    rule: str
    verdict: str


class Claim(NamedTuple):
    """A statement, judged."""

    statement: Statement
    gist: str  # what was measured, in a sentence or two
    checks: Sequence[Check]

    @property
    def text(self) -> str:
        return self.statement.text

    @property
    def section(self) -> str:
        return self.statement.section

    @property
    def verdict(self) -> str:
        return worst(check.verdict for check in self.checks)


def unjudged(claims: Iterable[Claim]) -> list[Statement]:
    judged = {claim.statement for claim in claims}
    return [statement for statement in STATEMENTS if statement not in judged]
