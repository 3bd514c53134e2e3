"""Time and memory of translating and building, each in a new process; and how steps grow."""

from __future__ import annotations

import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from processes import RAMAIR, cost
from rig import mounted

from ramair.compiler import translate
from ramair.modelling.loading import load

REPEATS, PAIRS = 3, 41
CHAIN = f"{Path(__file__).with_name('chain.py')}:HeatChain"
_CACHES = ("RAMAIR_CACHE", "ZIG_GLOBAL_CACHE_DIR", "ZIG_LOCAL_CACHE_DIR")


@dataclass(frozen=True)
class BuildCost:
    translation: float
    build: float
    cached: float
    memory: float  # bytes, of the largest process


def build_cost(target: str, settings: dict[str, object]) -> BuildCost:
    """Medians, each from caches that hold no more than another, small model leaves in them."""
    given = [f"{name}={value}" for name, value in settings.items()]
    rows = []
    for _ in range(REPEATS):
        with tempfile.TemporaryDirectory() as folder:
            caches = {name: str(Path(folder, name)) for name in _CACHES}
            build = partial(cost, RAMAIR, "build", "-o", Path(folder, "a.fmu"), environment=caches)
            build(CHAIN, "--set=nodes=11")
            arguments = [target, *(f"--set={item}" for item in given)]
            (first, memory), (second, _) = build(*arguments), build(*arguments)
        timed = subprocess.run(
            [sys.executable, __file__, target, *given], capture_output=True, check=True
        )
        rows.append((float(timed.stdout), first, second, memory))
    return BuildCost(*map(statistics.median, zip(*rows, strict=True)))


def step_ratio(small: Path, large: Path) -> float:
    """The median over runs that take turns, so that both FMUs meet the machine in one state."""
    with mounted(small) as a, mounted(large) as b:
        ratios = [b.run().seconds / a.run().seconds * a.steps / b.steps for _ in range(PAIRS)]
    return statistics.median(ratios)


def _time_translation(target: str, *given: str) -> float:
    """From the constructor to the sorted DAE, with every library loaded beforehand."""
    translate(*load(CHAIN, {"nodes": 11}))
    began = time.perf_counter()
    translate(*load(target, dict(item.split("=") for item in given)))
    return time.perf_counter() - began


if __name__ == "__main__":
    print(_time_translation(*sys.argv[1:]))
