"""The python backend's stored models: one sample of each version, all of `Stored`."""

import json
import math
from pathlib import Path

import casadi as ca
import fmpy
import numpy as np
import pytest

from ramair.fmu_build import build
from ramair.fmu_build.package.archive import read_archive, write_archive
from ramair.modelling import (
    Discrete,
    Experiment,
    Input,
    Model,
    Output,
    Parameter,
    Variable,
    delay,
    der,
    require,
    sample,
    stop,
    when,
)

SAMPLES = Path(__file__).parent / "samples"

# The script in an FMU that was built with version 1
SCRIPT = b"""from ramair.fmu_build import python_slave

python_slave.keep_alive(globals())


class Slave(python_slave.ReferenceSlave):
    pass
"""


class Stored(Model):
    def __init__(self):
        self.u = Input(start=1.0, min=0)
        self.gain = Parameter(np.float64(2))
        self.twice = Parameter(2 * self.gain)
        self.lag, self.late, self.root, self.level = (Output() for _ in range(4))
        self.ticks = Output(dtype=int, start=0)
        self.x, self.full = Variable(), Discrete(start=False)
        self.experiment = Experiment(stop=np.float64(1), step=0.01, inputs={"u": np.ones((1, 2))})

    def equations(self):
        yield der(self.x) == self.gain * self.u - self.x
        yield self.lag == self.x
        yield self.late == delay(self.x, 0.5)
        yield self.root + ca.exp(self.root) == self.u + math.e
        yield der(self.level) == self.twice
        yield stop(self.level, 0, 3)
        yield when(sample(0.3), {self.ticks: self.ticks + 1})
        yield when(self.level > 1, {self.full: True})
        yield require(self.u < 9, "too much")

    def initial_equations(self):
        yield self.x == self.twice


@pytest.mark.parametrize("version", [1, 2])
def test_a_stored_model_runs(version, tmp_path):
    """Its value references are those of its own FMU, so the names come from the sample too."""
    stored = (SAMPLES / f"python_model_{version}.ramair").read_bytes()
    assert json.loads(stored.partition(b"\n")[0])["version"] == version
    path = build(Stored, tmp_path / "stored.fmu", backend="python")
    old = {
        "modelDescription.xml": (SAMPLES / "python_model.xml").read_bytes(),
        "resources/model.ramair": stored,
        "resources/ramair_python_fmu.py": SCRIPT,
    }
    assert old.keys() <= read_archive(path).keys()
    write_archive(path, read_archive(path) | old)
    names = ["lag", "late", "root", "level", "ticks", "full"]
    end = fmpy.simulate_fmu(path, start_values={"gain": 3}, output=names)[-1]
    expected = [3 + 3 * math.exp(-1), 3 + 3 * math.exp(-0.5), 1, 3, 4, True]
    assert [end[name] for name in names] == pytest.approx(expected, rel=1e-5)
