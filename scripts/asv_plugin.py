"""Fits asv's own commands to the stored history. asv.conf.json has asv call `setup` before each of them."""

import math
import statistics
import subprocess
import sys
from pathlib import Path
from typing import Any

from asv import step_detect
from asv.benchmarks import Benchmarks
from asv.commands.continuous import Continuous
from asv.commands.run import Run
from asv.console import log
from asv.graph import Graph

sys.path.append(str(Path(__file__).parent))  # asv imports this file from outside its folder
import asv_results

ROUGH = ".asv/rough"
SCATTER = 0.07  # the most by which ratios of the same code differ


def steps(values: list[float | None], _: object) -> list[tuple[int, int, float, float, float]]:
    """The start, end, median, least value and error of each level. asv guesses the scatter, and so misses steps."""
    levels: list[dict[int, float]] = []
    for place, value in enumerate(values):
        if value is not None:
            if not levels or not math.isclose(value, statistics.median(levels[-1].values()), rel_tol=SCATTER):
                levels.append({})
            levels[-1][place] = value
    return [(min(level), max(level) + 1, statistics.median(level.values()), min(level.values()), 0) for level in levels]


def setup() -> None:
    run, detect = Run.run, Graph.detect_steps

    def run_aside(conf: Any, *arguments: Any, **options: Any) -> int:
        """asv would replace stored points with rough ones, and leave a folder named after the host."""
        if options.get("quick") or options.get("dry_run"):
            conf.results_dir = ROUGH
            log.info(f"This is a trial, so whatever it writes goes to {ROUGH}")
        return run(conf, *arguments, **options)

    def save_with_the_rest(found: Any) -> None:
        """asv would list only what it discovers, and so hide the relative times and whatever has changed."""
        asv_results.enlist(Path(found._conf.results_dir), found._all_benchmarks.values())

    Run.run, Benchmarks.save, Continuous.run = staticmethod(run_aside), save_with_the_rest, staticmethod(regress)
    # Without asv's pool, whose processes may not have loaded this.
    step_detect.detect_steps, Graph.detect_steps = steps, lambda graph, pool=None: detect(graph)


def regress(conf: Any, branch: str, base: str | None, bench: list[str] | None, **_: Any) -> int:
    """`asv continuous` times its two commits seconds apart, and so fails on identical code."""
    print(
        "This runs `make regress`, which times the commits in turns.\nOf the options, only --bench applies.", flush=True
    )
    script = Path(__file__).with_name("regress.py")
    return subprocess.call([sys.executable, script, base or f"{branch}^", branch, f"--only={'|'.join(bench or ())}"])
