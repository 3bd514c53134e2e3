"""Time `icing-flight-plant` at 1 ms: its build, its default run, and a whole flight.

In the flight it gets the commands that the controllers give in `icing-flight`.
"""

from __future__ import annotations

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path

from rig import mounted
from run import figure, heading, row
from scaling import build_cost

from ramair.fmu_build import build
from ramair.systems.bleed_air.interface import COMMANDS
from ramair.systems.icing_flight import IcingFlightPlant
from ramair.systems.icing_flight.closed_loop import FLIGHT
from ramair.validation.cases.bleed_air_runs import changes
from ramair.workbench import run

PLANT = "icing-flight-plant"


def whole_flight(stop: float) -> IcingFlightPlant:
    flown = run("icing-flight", record=[f"side.{name}" for name in COMMANDS], step=1e-3, stop=stop)
    times = flown.time.to_numpy().round(3)
    inputs = {name: changes(times, flown[f"side.{name}"].to_numpy()) for name in COMMANDS}
    inputs |= {name: points for name, points in FLIGHT.items() if name != "ice_protection"}
    plant = IcingFlightPlant()
    plant.experiment = replace(plant.experiment, stop=stop, inputs=inputs)
    return plant


def main() -> None:
    parts = ("default", "flight", "build")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts, action="append")
    parser.add_argument("--stop", type=float, default=600.0, help="of the flight, in seconds")
    options = parser.parse_args()
    chosen = options.only or parts
    heading("Run", "Steps", "Mean, µs", "99.9 %, µs", "Worst, µs", "× real time")
    for name in (name for name in ("default", "flight") if name in chosen):
        with tempfile.TemporaryDirectory() as folder:
            target = PLANT if name == "default" else whole_flight(options.stop)
            with mounted(build(target, Path(folder, "plant.fmu"), scenario=False)) as rig:
                times = rig.time_steps()
        spans = (figure(1e6 * span) for span in (times.mean, times.percentile, times.worst))
        row(name, rig.steps, *spans, figure(rig.step / times.mean))
    if "build" in chosen:
        cost = build_cost(PLANT, {})
        heading("System", "Translation, s", "Build, s", "Cached build, s", "Memory, MB")
        row(PLANT, *map(figure, (cost.translation, cost.build, cost.cached, cost.memory / 1e6)))


if __name__ == "__main__":
    main()
