"""A gear that loses half its power. It is driven back, locks, drives forward and locks again.

The layout and values are those of Rotational.Examples.LossyGearDemo1 in the Modelica Standard
Library, by the Modelica Association and its contributors.
"""

from ramair.components.blocks import Ramp, Sine
from ramair.components.rotational import Inertia, LockingGear, Torque
from ramair.modelling import Experiment, Model, Output, connect


class LossyDrive(Model):
    def __init__(self):
        self.w, self.locked = Output(unit="rad/s"), Output(dtype=bool)
        self.push, self.pull = Sine(10, frequency=1), Ramp(0, 2, before=-10, after=-5)
        self.drive, self.load = Torque(self.push.y), Torque(self.pull.y)
        self.motor, self.drum = Inertia(1), Inertia(1.5)
        self.gear = LockingGear(2, efficiency=0.5)
        self.experiment = Experiment(stop=0.5, step=1e-3)

    def equations(self):
        yield connect(self.drive.flange, self.motor.flange, self.gear.a)
        yield connect(self.gear.b, self.drum.flange, self.load.flange)
        yield self.w == self.drum.w
        yield self.locked == self.gear.stuck
