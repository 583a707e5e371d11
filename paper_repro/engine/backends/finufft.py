"""FINUFFT, with a kept plan."""

from typing import Any

from ..native.jit import FILTERS_LOCK, Complexes, Reals
from .library import LibraryBackend


class Finufft(LibraryBackend):
    floor = 1e-14
    library = "finufft"
    margin = 8  # its `eps` is the tolerance over this, since on the highest mode its error reaches 8 eps

    @classmethod
    def arguments(cls, tol: float) -> dict[str, float]:
        """Those of `finufft.Plan` that decide its accuracy."""
        # Left to choose its `upsampfac`, it misses the tolerance by up to 2.7 times.
        return {"eps": max(tol / cls.margin, 1e-15), "upsampfac": 2.0}

    def __init__(self, terms: int, tol: float) -> None:
        import finufft

        super().__init__(terms, tol)
        with FILTERS_LOCK:  # it reads its options inside `catch_warnings`
            self._plan: Any = finufft.Plan(
                2,
                (2 * self.terms,),
                **self.arguments(tol),
                isign=1,
                nthreads=1,  # threads slow small transforms down
                spread_sort=0,
                allow_tol_too_small=1,  # its own floor counts the rounding of the angles
                showwarn=0,
            )

    def set_points(self, angles: Reals) -> None:
        self._plan.setpts(angles)

    def transform(self, modes: Complexes) -> Complexes:
        return self._plan.execute(modes)
