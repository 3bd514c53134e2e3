"""What `ramair run` costs beside a bare FMPy script, and beside the C stepper.

python benchmarks/overhead.py [SYSTEM ...]    # the second of these
"""

from __future__ import annotations

import statistics
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from processes import RAMAIR, cost
from rig import mounted

from ramair.fmu_build import build
from ramair.workbench import run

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


def stepping(fmu: Path) -> tuple[float, float, float]:
    """CPU seconds of the C stepper, those of `run` from its first row on, and their ratio.

    The two take turns. `run` reports its progress, as the command does.
    """
    rows, marks = [], list[float]()
    with mounted(fmu) as rig:
        for _ in range(REPEATS):
            marks.clear()
            in_c = rig.run().seconds
            run(fmu, progress=lambda _: marks.append(time.process_time()))
            in_run = time.process_time() - marks[0]
            rows.append((in_c, in_run, in_run / in_c))
    in_c, in_run, ratio = map(statistics.median, zip(*rows, strict=True))
    return in_c, in_run, ratio


def main() -> None:
    print("| System | C stepper, s | `run`, s | Ratio |\n|---|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        for name in sys.argv[1:] or ("aero-engine", "bleed-air-plant"):
            fmu = build(name, Path(folder, "model.fmu"), scenario=False)
            print("| {} | {:.3g} | {:.3g} | {:.2f} |".format(name, *stepping(fmu)))


if __name__ == "__main__":
    main()
