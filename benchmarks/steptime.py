"""Time one FMU's steps from C: python benchmarks/steptime.py TARGET [--step H] [--stop T]."""

from __future__ import annotations

import argparse
import tempfile
import time
from pathlib import Path

from rig import mounted

from ramair.fmu_build import build
from ramair.modelling import RamairError


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("target", help="a system, file.py:Class, or an FMU")
    parser.add_argument("--step", type=float)
    parser.add_argument("--stop", type=float)
    parser.add_argument("--set", action="append", default=[], metavar="NAME=VALUE")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        path, began = Path(options.target), time.perf_counter()
        if path.suffix != ".fmu":
            settings = dict(item.split("=", 1) for item in options.set)
            path = build(options.target, Path(folder, "model.fmu"), set=settings)
            print(f"built in {time.perf_counter() - began:.1f} s")
        with mounted(path, options.step, options.stop) as rig:
            times = rig.time_steps()
    print(
        f"{rig.steps} steps of {rig.step:g} s: mean {1e6 * times.mean:.3g} µs, "
        f"99.9 % under {1e6 * times.percentile:.3g} µs, worst {1e6 * times.worst:.3g} µs; "
        f"{rig.step / times.mean:.0f} times real time"
    )


if __name__ == "__main__":
    try:
        main()
    except RamairError as error:
        raise SystemExit(f"Error: {error}") from None
