"""What a step of 1 ms costs in the examples: python benchmarks/examples.py [NAME ...]."""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path

from rig import mounted
from run import figure, heading, row

from ramair.fmu_build import build

FOLDER = Path(__file__).parents[1] / "examples"
NAMES = ("hydraulic_actuator", "cooling_loop", "motor_drive")
STEP = 1e-3


def main() -> None:
    heading("Example", "Mean, µs", "99.9 %, µs", "Worst, µs", "× real time")
    with tempfile.TemporaryDirectory() as folder:
        for name in sys.argv[1:] or NAMES:
            with mounted(build(FOLDER / f"{name}.py", Path(folder, f"{name}.fmu")), STEP) as rig:
                times = rig.time_steps()
            costs = (
                figure(1e6 * seconds) for seconds in (times.mean, times.percentile, times.worst)
            )
            row(name, *costs, figure(STEP / times.mean))


if __name__ == "__main__":
    main()
