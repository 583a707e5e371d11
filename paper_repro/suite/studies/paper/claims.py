"""The paper's claims. Each has one number, whichever of them a page or a notebook shows."""

from collections.abc import Sequence
from typing import NamedTuple

from ...measuring import printed
from ...measuring.verdicts import worst


class Statement(NamedTuple):
    number: int
    text: str
    section: str  # of the paper


STATEMENTS = (
    BOUNDARIES := Statement(1, "The alternative formula is more accurate near the range's ends", "4"),
    VG_BOUND := Statement(2, "VG 1, 2 and 5 as timed err by under 1e-4", "5.1"),
    TRACTABLE := Statement(3, "VG 4 and 5 are tractable: 2^20 terms reach 1e-12", "5.1"),
    MANY_TERMS := Statement(4, "VG 2 needs very many terms for high accuracy", "5.1"),
    HESTON_ERRORS := Statement(5, "The Heston errors are as printed", "5.2"),
    SAME_ERRORS := Statement(6, "At tolerance 1e-16, the NUFFT errs as Classic does", "5.2"),
    MUCH_FASTER := Statement(7, "The NUFFT is much faster on many strikes", "5.1"),
    SLOWER := Statement(8, "The NUFFT is slower on few strikes", "5.1"),
    THRESHOLD := Statement(9, f"It overtakes at around {printed.CROSSOVER} strikes, depending on M", "6"),
    MORE_TERMS := Statement(10, "It overtakes sooner with more terms", "5.1, 6"),
    COSTLIER := Statement(11, "It overtakes sooner on Heston, whose φ costs more than VG's", "5.2, 6"),
    LEVELS_OFF := Statement(12, f"Classic's throughput levels off above {printed.PLATEAU} strikes", "5.1"),
    LOG_STRIKES := Statement(13, "Uniform log-strikes make no difference to the NUFFT's speed", "5.1"),
    SLOW_PHI := Statement(14, "With a slow φ, the NUFFT is competitive on few strikes too", "6"),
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
    def verdict(self) -> str:
        return worst(check.verdict for check in self.checks)
