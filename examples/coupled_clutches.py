"""Four rotors in a row, which three clutches join one after the other.

The layout and values are those of Rotational.Examples.CoupledClutches in the Modelica Standard
Library, by the Modelica Association and its contributors.
"""

import math

from ramair.components.blocks import Sine, Step
from ramair.components.rotational import Clutch, Inertia, Torque
from ramair.modelling import Experiment, Model, Output, connect


class CoupledClutches(Model):
    def __init__(self):
        self.w = [Output(unit="rad/s") for _ in range(4)]
        self.ripple = Sine(10, frequency=5)
        self.drive = Torque(self.ripple.y)
        self.rotors = [Inertia(1, w_start=10), Inertia(1), Inertia(1), Inertia(1)]
        self.pedals = [Sine(1, frequency=0.2, phase=math.pi / 2), Step(0.4), Step(0.9)]
        self.clutches = [Clutch(10 * pedal.y, tau_static=11 * pedal.y) for pedal in self.pedals]
        self.experiment = Experiment(stop=1.5, step=1e-3)

    def equations(self):
        yield connect(self.drive.flange, self.rotors[0].flange)
        for i, clutch in enumerate(self.clutches):
            yield connect(self.rotors[i].flange, clutch.a)
            yield connect(clutch.b, self.rotors[i + 1].flange)
        for w, rotor in zip(self.w, self.rotors, strict=True):
            yield w == rotor.w
