"""The least that a user's own FMPy script does: python benchmarks/bare_loop.py FMU INPUTS.npz

It sets the inputs, steps, and keeps the real outputs in memory. It imports nothing of ramair.
"""

from __future__ import annotations

import sys
import tempfile
from typing import Any

import fmpy
import numpy as np
from fmpy.fmi2 import FMU2Slave


def main(path: str, table: str) -> list[list[float]]:
    with tempfile.TemporaryDirectory() as folder:
        fmpy.extract(path, folder)
        description: Any = fmpy.read_model_description(folder, validate=False)
        slave = FMU2Slave(
            guid=description.guid,
            unzipDirectory=folder,
            modelIdentifier=description.coSimulation.modelIdentifier,
        )
        given, variables = np.load(table), description.modelVariables
        inputs = []
        for kind, dtype in (("Real", float), ("Integer", int), ("Boolean", int)):
            if some := [v for v in variables if v.name in given and v.type == kind]:
                values = np.column_stack([given[v.name] for v in some]).astype(dtype).tolist()
                references = [v.valueReference for v in some]
                inputs.append((getattr(slave, f"set{kind}"), references, values))
        reals = [v for v in variables if v.causality == "output" and v.type == "Real"]
        outputs, rows = [v.valueReference for v in reals], []
        step = float(description.defaultExperiment.stepSize)
        slave.instantiate()
        slave.setupExperiment(startTime=0.0)
        for setter, references, values in inputs:
            setter(references, values[0])
        slave.enterInitializationMode()
        slave.exitInitializationMode()
        for k in range(round(float(description.defaultExperiment.stopTime) / step)):
            for setter, references, values in inputs:
                setter(references, values[k])
            slave.doStep(k * step, step)
            rows.append(slave.getReal(outputs))
        slave.freeInstance()
    return rows


if __name__ == "__main__":
    main(*sys.argv[1:])
