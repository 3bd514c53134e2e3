"""How much faster than real time `bleed-air-plant` runs under the example's Python controller.

python benchmarks/controller.py
"""

from __future__ import annotations

import runpy
import statistics
import tempfile
import time
from pathlib import Path

from ramair.fmu_build import build
from ramair.workbench import Simulation

EXAMPLE = Path(__file__).parents[1] / "examples" / "bleed_air" / "python_controller.py"
DURATION, REPEATS = 60.0, 5
SAMPLINGS = (("20 ms", "20 ms"), ("20 ms", "1 ms"), ("1 ms", "1 ms"))  # rows, and samples


def speed(fmu: Path, step: str, resolution: str) -> float:
    """Simulated time over CPU time, from the first step to the result."""
    example = runpy.run_path(str(EXAMPLE))
    with Simulation(fmu, step=step, resolution=resolution, signals=example["SIGNALS"]) as plant:
        plant.control(example["Controller"](algorithm=1), period="20 ms")
        plant.at("20 s", {"ice_protection": True})
        began = time.process_time()
        plant.advance(DURATION)
        assert plant.result["m_ice"].iloc[-1] > 0.1, "The controller has not opened the valve."
        return DURATION / (time.process_time() - began)


def main() -> None:
    print("| Rows | Samples | × real time |\n|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        fmu = build("bleed-air-plant", Path(folder, "plant.fmu"), scenario=False)
        for step, resolution in SAMPLINGS:
            median = statistics.median(speed(fmu, step, resolution) for _ in range(REPEATS))
            print(f"| {step} | {resolution} | {median:.0f} |")


if __name__ == "__main__":
    main()
