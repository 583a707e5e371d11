"""The figures printed in the paper, for comparison only. Nothing is computed from them but verdicts.

Its timings come from Julia with NFFT.jl, on a machine that it does not name.
"""

_VG_2_AND_5 = {"Classic": (48, 72, 96, 105, 107), "NUFFT": (43, 107, 422, 1988, 7795)}
# Thousands of options a second, at 10, 25, 100, 500 and 2500 strikes.
THROUGHPUT = {
    "VG 1": {
        "Classic": (412, 583, 728, 776, 797),
        "NUFFT": (130, 324, 1245, 5254, 14874),
    },  # "324" lacks its k in print
    "VG 2": _VG_2_AND_5,
    "VG 5": _VG_2_AND_5,
    "Heston 256": {"Classic": (147, 248, 371, 430, 444), "NUFFT": (84, 208, 812, 3625, 11839)},
    "Heston 1024": {"Classic": (36, 59, 87, 99, 102), "NUFFT": (31, 78, 309, 1475, 6071)},
}
# RMSE and "MAE".
HESTON_ERRORS = {
    "Heston 256": {"Classic": (5.62e-06, 1.31e-05), "NUFFT": (5.62e-06, 1.31e-05)},
    "Heston 1024": {"Classic": (3.07e-10, 6.06e-10), "NUFFT": (3.16e-10, 1.15e-09)},
}
Bound = tuple[str, int, int, float]  # the case, M, L and the bound claimed on the absolute error
# Stated for the batches that the throughput table times.
TIMED_BOUNDS = (("VG 1", 128, 10, 1e-4), ("VG 2", 1024, 10, 1e-4), ("VG 5", 1024, 10, 1e-4))
# Stated against published reference prices.
REFERENCE_BOUNDS = (
    ("VG 4", 1024, 10, 1e-12),
    ("VG 5", 1024, 10, 3e-5),
    ("VG 4", 2**20, 20, 1e-12),
    ("VG 5", 2**20, 20, 1e-12),
)
VG_BOUNDS = TIMED_BOUNDS + REFERENCE_BOUNDS
VG_SHAPE = {"VG 1": 6.66667, "VG 2": 0.66667, "VG 4": 10.0, "VG 5": 1.0}  # 2T/ν
CROSSOVER = 100  # strikes, which it says is lower with more terms or a costlier φ
PLATEAU = 100  # strikes
TIGHTEST_LOSS = 0.2  # of throughput
