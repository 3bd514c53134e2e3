"""Write a sample of each stored format with the installed ramair, into the folder given.

Release 0.1.0 wrote those in samples/, which never change. A new version of a format gets a new
sample beside the old. `fitted_v1.toml` is that release's `systems/fitted/diesel-cycle.toml`.
"""

import sys
import tempfile
import zipfile
from contextlib import suppress
from pathlib import Path

import fmpy

from ramair.fmu_build import build
from ramair.workbench import cosim, run, sweep

SAMPLES = Path(__file__).with_name("samples")
ROOM = f"{SAMPLES / 'room.py'}:Room"
EXPERIMENT = "extra/org.ramair/experiment.json"
SWEEP = {
    "grid": {"G": [25, 50, 100]},
    "set": {"C": 4000},
    "input": {"T_air": [(0, 280), (10, 270)]},
    "record": ["heat"],
    "jobs": 1,
}


def interrupt(done, total):
    if done == 2:
        raise KeyboardInterrupt


def state_at_two_seconds(fmu):
    with tempfile.TemporaryDirectory() as folder:
        fmpy.extract(fmu, folder)
        instance = fmpy.instantiate_fmu(folder, fmpy.read_model_description(folder))
        names = {v.name: v for v in fmpy.read_model_description(folder).modelVariables}
        instance.setupExperiment(startTime=0, stopTime=10)
        instance.setReal([names["heat"].valueReference], [1000])
        instance.enterInitializationMode()
        instance.exitInitializationMode()
        instance.doStep(0, 2)
        state = instance.getFMUState()
        data = instance.serializeFMUState(state)
        instance.freeFMUState(state)
        instance.freeInstance()
    return data


def write(folder, fmu):
    run(fmu, folder / "result_v1.csv", record=["G"])
    cosim(SAMPLES / "setup_v1.toml", folder / "setup_v1_result.csv")
    with suppress(KeyboardInterrupt):
        sweep(fmu, journal=folder / "journal_v1.jsonl", progress=interrupt, **SWEEP)
    with zipfile.ZipFile(fmu) as archive:
        (folder / "experiment_v1.json").write_bytes(archive.read(EXPERIMENT))
    (folder / "state_v1.hex").write_text(state_at_two_seconds(fmu).hex("\n", -32) + "\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        write(Path(sys.argv[1]), build(ROOM, Path(scratch, "room.fmu")))
