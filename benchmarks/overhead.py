"""`ramair run` against a bare FMPy script over the same FMU, each from start to exit."""

from __future__ import annotations

import statistics
import sys
from pathlib import Path

import numpy as np
from processes import RAMAIR, cost
from rig import mounted

REPEATS = 7


def overhead(fmu: Path) -> tuple[float, float, float]:
    """Seconds for the bare script, for `ramair run`, and for `ramair run` writing its CSV."""
    inputs = fmu.with_suffix(".npz")
    with mounted(fmu) as rig:
        np.savez(inputs, **rig.inputs)
    commands = (
        (sys.executable, Path(__file__).with_name("bare_loop.py"), fmu, inputs),
        (RAMAIR, "run", fmu),
        (RAMAIR, "run", fmu, "-o", fmu.with_suffix(".csv")),
    )
    rows = [[cost(*command)[0] for command in commands] for _ in range(REPEATS)]
    bare, plain, written = map(statistics.median, zip(*rows, strict=True))
    return bare, plain, written
