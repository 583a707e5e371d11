"""Which peers count, and which of them is the fastest."""

from collections.abc import Sequence
from typing import NamedTuple

from ...measuring.rows import where
from .experiment import ACCURATE, OURS, Timed

NOT_PEERS = (OURS, "reference.py")


class Contest(NamedTuple):
    """Our row for a case and a count of strikes, and the fastest accurate peer's: at defaults, and of all."""

    ours: Timed
    default: Timed | None
    best: Timed | None


def lead_over(peer: Timed) -> float:
    """Its time over the engine's."""
    return 1 / peer["gain"]


def accurate_peers(rows: Sequence[Timed], ours: Timed) -> list[Timed]:
    cell = where(rows, case=ours["case"], strikes=ours["strikes"])
    return [row for row in cell if row["pricer"] not in NOT_PEERS and row["error"] <= ACCURATE]


def _contest(rows: Sequence[Timed], ours: Timed) -> Contest:
    rivals = accurate_peers(rows, ours)
    fields = where(rivals, setting="default"), rivals
    return Contest(ours, *(min(field, key=lead_over, default=None) for field in fields))


def contests(rows: Sequence[Timed]) -> list[Contest]:
    return [_contest(rows, ours) for ours in where(rows, pricer=OURS)]


def best_peers(rows: Sequence[Timed]) -> list[Timed]:
    return [best for _, _, best in contests(rows) if best]
