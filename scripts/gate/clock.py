"""Time without the waits for a core that other processes held. Only Linux tells those.

Run as a program, it times a `timeraw` benchmark's code, given that and its set-up.
"""

import sys
import time
import timeit


def queued() -> float:
    try:
        with open("/proc/self/schedstat", "rb") as statistics:
            return int(statistics.read().split()[1]) * 1e-9
    except OSError:
        return 0.0


if __name__ == "__main__":
    code, setup = sys.argv[1:]
    seconds = timeit.timeit(code, setup, timer=lambda: time.perf_counter() - queued(), number=1)
    print(f"\n{seconds}")  # on a line of its own, whatever the code printed
