"""The figures printed in the paper, for comparison only. Nothing is computed from them but verdicts.

Its timings come from Julia with NFFT.jl, on a machine that it does not name.
"""

from typing import Generic, NamedTuple, TypeVar

Value = TypeVar("Value")


class Both(NamedTuple, Generic[Value]):
    classic: Value
    nufft: Value


class Bound(NamedTuple):
    """The absolute error that is claimed for an M and an L."""

    terms: int
    truncation: float
    error: float


class Printed(NamedTuple):
    """All that the paper prints of one case."""

    label: str  # in the first column of its tables
    throughput: Both[tuple[int, ...]] | None = None  # thousands of options a second, at 10, 25, 100, 500, 2500 strikes
    errors: Both[tuple[float, float]] | None = None  # RMSE and "MAE"
    shape: float | None = None  # 2T/ν
    bounds: tuple[Bound, ...] = ()  # stated against published reference prices


_VG_2_AND_5: Both[tuple[int, ...]] = Both((48, 72, 96, 105, 107), (43, 107, 422, 1988, 7795))
CASES = {
    "VG 1": Printed(
        "1",
        Both((412, 583, 728, 776, 797), (130, 324, 1245, 5254, 14874)),  # "324" lacks its k in print
        shape=6.66667,
    ),
    "VG 2": Printed("2", _VG_2_AND_5, shape=0.66667),
    "VG 4": Printed("4", shape=10.0, bounds=(Bound(1024, 10, 1e-12), Bound(2**20, 20, 1e-12))),
    "VG 5": Printed("5", _VG_2_AND_5, shape=1.0, bounds=(Bound(1024, 10, 3e-5), Bound(2**20, 20, 1e-12))),
    "Heston 256": Printed(
        "256",
        Both((147, 248, 371, 430, 444), (84, 208, 812, 3625, 11839)),
        Both((5.62e-06, 1.31e-05), (5.62e-06, 1.31e-05)),
    ),
    "Heston 1024": Printed(
        "1024",
        Both((36, 59, 87, 99, 102), (31, 78, 309, 1475, 6071)),
        Both((3.07e-10, 6.06e-10), (3.16e-10, 1.15e-09)),
    ),
}
TIMED_VG_BOUND = 1e-4  # on the absolute error, in the batches that its VG table times
CROSSOVER = 100  # strikes, which it says is lower with more terms or a costlier φ
PLATEAU = 100  # strikes
TIGHTEST_LOSS = 0.2  # of NFFT.jl's throughput, at a tolerance of 1e-16
