"""Glycol cools an inverter through a radiator, until its pump stops. All sizes are assumed."""

from ramair.components import gas, liquid, thermal
from ramair.components.exchanger import HeatExchanger
from ramair.components.liquid import GLYCOL
from ramair.modelling import Experiment, Input, Model, Output, connect


class CoolingLoop(Model):
    def __init__(self):
        self.heat, self.speed = Input(unit="W", start=2000), Input(unit="1", start=1.0)
        self.T_plate = Output(unit="K", display_unit="degC")
        self.T_coolant = Output(unit="K", display_unit="degC", doc="Behind the radiator")
        self.m_flow = Output(unit="kg/s")
        self.losses, self.plate = thermal.HeatSource(self.heat), thermal.HeatCapacitor(C=900)
        self.tank = liquid.Tank(area=0.004, level_start=0.1, ports=2, liquid=GLYCOL)
        self.pump = liquid.Pump(flows=[0, 4e-4], heads=[8, 0], speed=self.speed, liquid=GLYCOL)
        self.channel = liquid.Pipe(2, 0.008, zeta=4, cells=4, heat_port=True, liquid=GLYCOL)
        self.radiator = HeatExchanger(UA=120, C=1500, hot=GLYCOL, arrangement="crossflow")
        self.fan, self.outside = gas.MassFlowSource(m_flow=0.25), gas.Reservoir()
        speed = [(40, 1.0), (41, 0.0), (50, 0.0), (51, 1.0)]
        self.experiment = Experiment(stop=80, step=1e-3, inputs={"speed": speed})

    def equations(self):
        yield connect(self.losses.port, self.plate.port, self.channel.wall)
        yield connect(self.tank.port, self.pump.a)
        yield connect(self.pump.b, self.channel.a)
        yield connect(self.channel.b, self.radiator.hot.a)
        yield connect(self.radiator.hot.b, self.tank.ports[1])
        yield connect(self.fan.port, self.radiator.cold.a)
        yield connect(self.radiator.cold.b, self.outside.port)
        yield self.T_plate == self.plate.T
        yield self.T_coolant == self.radiator.hot.T
        yield self.m_flow == self.pump.m_flow
