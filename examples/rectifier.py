"""A six-pulse diode bridge that feeds 500 A from 400 V mains.

The layout and values are those of Analog.Examples.Rectifier in the Modelica Standard Library, by
the Modelica Association and its contributors, with its two capacitors in series as one.
"""

import math

from ramair.components.blocks import Sine
from ramair.components.electrical import (
    Capacitor,
    CurrentSource,
    Ground,
    IdealDiode,
    Inductor,
    VoltageSource,
)
from ramair.modelling import Experiment, Input, Model, Output, connect


class Rectifier(Model):
    def __init__(self):
        self.i_load = Input(unit="A", start=500)
        self.v_dc, self.i_line = Output(unit="V"), Output(unit="A")
        peak = 400 * math.sqrt(2 / 3)
        self.waves = [Sine(peak, frequency=50, phase=-2 * math.pi * k / 3) for k in range(3)]
        self.mains = [VoltageSource(wave.y) for wave in self.waves]
        self.lines = [Inductor(60e-6) for _ in range(3)]
        self.upper = [IdealDiode(V_knee=2, R_on=1e-3, G_off=1e-3) for _ in range(3)]
        self.lower = [IdealDiode(V_knee=2, R_on=1e-3, G_off=1e-3) for _ in range(3)]
        self.link = Capacitor(15e-3, v_start=400 * math.sqrt(2))
        self.load, self.ground = CurrentSource(self.i_load), Ground()
        self.experiment = Experiment(stop=0.1, step=1e-4, solver_step=5e-5)

    def equations(self):
        for k in range(3):
            yield connect(self.mains[k].p, self.lines[k].p)
            yield connect(self.lines[k].n, self.upper[k].p, self.lower[k].n)
        yield connect(*(phase.n for phase in self.mains))
        yield connect(*(diode.n for diode in self.upper), self.link.p, self.load.n)
        yield connect(*(diode.p for diode in self.lower), self.link.n, self.load.p, self.ground.p)
        yield self.v_dc == self.link.v
        yield self.i_line == self.lines[0].i
