"""Which peers count, and which of them is the fastest."""

from collections.abc import Sequence
from typing import NamedTuple

from ...measuring.rows import where
from .experiment import ACCURATE, OURS, PeerRow

NOT_PEERS = (OURS, "reference.py")


class Standing(NamedTuple):
    """Our row for a case and a count of strikes, and the fastest accurate peer's: at defaults, and of all."""

    ours: PeerRow
    default: PeerRow | None
    best: PeerRow | None


def lead_over(peer: PeerRow) -> float:
    """Its time over the engine's."""
    return 1 / peer["gain"]


def accurate_peers(rows: Sequence[PeerRow], ours: PeerRow) -> list[PeerRow]:
    batch = where(rows, case=ours["case"], strikes=ours["strikes"])
    return [row for row in batch if row["pricer"] not in NOT_PEERS and row["error"] <= ACCURATE]


def _standing(rows: Sequence[PeerRow], ours: PeerRow) -> Standing:
    rivals = accurate_peers(rows, ours)
    fields = where(rivals, setting="default"), rivals
    return Standing(ours, *(min(field, key=lead_over, default=None) for field in fields))


def standings(rows: Sequence[PeerRow]) -> list[Standing]:
    return [_standing(rows, ours) for ours in where(rows, pricer=OURS)]


def best_peers(rows: Sequence[PeerRow]) -> list[PeerRow]:
    return [best for _, _, best in standings(rows) if best]
