"""A pump speeds up and a valve opens, and the water that they pass cools a heated block.

The layout and the schedule are those of the Modelica Standard Library's example PumpAndValve.
The sizes are assumed.
"""

from ramair.components import liquid, thermal
from ramair.components.blocks import Ramp
from ramair.modelling import Experiment, Model, Output, connect


class PumpAndValve(Model):
    def __init__(self):
        self.T_block, self.T_water = (Output(unit="K", display_unit="degC") for _ in "12")
        self.speed, self.opening = Ramp(0.4, 0.1, before=0.5), Ramp(0.9, 0.1, before=0.5)
        self.inlet, self.outlet = liquid.Reservoir(), liquid.Reservoir()
        self.pump = liquid.Pump(flows=[0, 2e-4], heads=[2, 0], speed=self.speed.y)
        self.valve = liquid.ControlValve(7e-5, self.opening.y, rangeability=100)
        self.jacket = liquid.Volume(V=1e-5, heat_port=True)
        self.line = liquid.Resistance(flow_design=1e-4, dp_design=1e4, linear=1)
        self.heater, self.block = thermal.HeatSource(4e3), thermal.HeatCapacitor(C=40)
        self.film = thermal.ThermalConductor(G=400)
        self.experiment = Experiment(stop=2, step=1e-3)

    def equations(self):
        yield connect(self.inlet.port, self.pump.a)
        yield connect(self.pump.b, self.valve.a)
        yield connect(self.valve.b, self.jacket.ports[0])
        yield connect(self.jacket.ports[1], self.line.a)
        yield connect(self.line.b, self.outlet.port)
        yield connect(self.heater.port, self.block.port, self.film.a)
        yield connect(self.film.b, self.jacket.heat)
        yield self.T_block == self.block.T
        yield self.T_water == self.jacket.T
