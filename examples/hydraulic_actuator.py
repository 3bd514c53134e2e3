"""A servo valve and a cylinder position a mass against a spring. All sizes are assumed."""

from ramair.components import liquid, rotational, translational
from ramair.components.blocks import Lag
from ramair.components.liquid import OIL
from ramair.modelling import Experiment, Input, Model, Output, Parameter, connect


class HydraulicActuator(Model):
    def __init__(self):
        self.target = Input(unit="m", start=0.0, display_unit="mm")
        self.s = Output(unit="m", display_unit="mm")
        self.p_supply, self.p_a, self.p_b = (Output(unit="Pa", display_unit="bar") for _ in "123")
        self.gain = Parameter(40, unit="1/m", doc="Spool travel for the error of position")
        self.tank = liquid.Tank(area=0.1, level_start=0.3, ports=3, liquid=OIL)
        self.motor = rotational.Speed(150)
        self.pump = liquid.DisplacementPump(displacement=16e-6, leakage=1e-12, liquid=OIL)
        self.line = liquid.Volume(V=1e-3, ports=3, liquid=OIL)
        self.relief = liquid.ReliefValve(area=1e-5, dp_crack=160e5, Cd=0.7, liquid=OIL)
        self.spool = Lag(self.gain * (self.target - self.s), T=0.01, y_start=0)
        self.valve = liquid.SpoolValve(4e-6, self.spool.y, Cd=0.7, leakage=0.01, liquid=OIL)
        self.cylinder = liquid.Cylinder(0.05, 0.028, stroke=0.3, mass=80, d=8e3, liquid=OIL)
        self.spring, self.frame = translational.Spring(c=5e4), translational.Fixed()
        target = [(0.2, 0.0), (0.2, 0.2), (1.8, 0.2), (1.8, 0.05)]
        self.experiment = Experiment(stop=3, step=1e-3, inputs={"target": target})

    def equations(self):
        yield connect(self.motor.flange, self.pump.flange)
        yield connect(self.tank.port, self.pump.a)
        yield connect(self.pump.b, self.line.ports[0])
        yield connect(self.line.ports[1], self.relief.a)
        yield connect(self.relief.b, self.tank.ports[1])
        yield connect(self.line.ports[2], self.valve.supply)
        yield connect(self.valve.drain, self.tank.ports[2])
        yield connect(self.valve.a, self.cylinder.a)
        yield connect(self.valve.b, self.cylinder.b)
        yield connect(self.cylinder.flange, self.spring.b)
        yield connect(self.spring.a, self.frame.flange)
        yield self.s == self.cylinder.flange.s
        yield self.p_supply == self.line.p
        yield self.p_a == self.cylinder.a.p
        yield self.p_b == self.cylinder.b.p
