"""The head of an air-cooled cylinder, driven by what an engine monitor logs."""

import casadi as ca

from ramair.components.atmosphere import SEA_LEVEL_DENSITY, Atmosphere
from ramair.components.gas import AIR
from ramair.components.thermal import FixedTemperature, HeatCapacitor, ThermalConductor, Thermometer
from ramair.components.units import RPM
from ramair.modelling import Constant, Experiment, Input, Model, Output, Parameter, connect


def power_law(ratio, exponent):
    """The floor keeps the slope finite at rest, and takes a sensor's reading below zero."""
    return ca.fmax(ratio, 1e-12) ** exponent


class LoggedCylinder(Model):
    """One heat capacity between the gas and the cooling air, read by a probe that lags.

    Each conductance is a power law of its side's mass flow. The cooling air is driven by the
    dynamic pressures of the flight and of the propeller's wash. The fitted values are those of the
    mean of a Cessna 172's four heads. A log fixes only the conductances over `C`.
    """

    def __init__(self):
        celsius = {"unit": "K", "display_unit": "degC"}
        self.fuel_flow = Input(unit="m3/s", start=1e-5, doc="Of the whole engine")
        self.speed = Input(unit="rad/s", start=2400 * RPM, display_unit="rpm")
        self.airspeed = Input(unit="m/s", start=50, doc="Indicated")
        self.altitude = Input(unit="m", start=1000)
        self.T_air = Input(**celsius, start=288.15, min=150, doc="Outside")
        self.T_exhaust = Input(**celsius, start=1000, min=150)
        self.T_head = Output(**celsius, doc="As the probe reads it")
        self.T_start = Parameter(288.15, **celsius, min=150, doc="Of the head and its probe")

        self.G_gas = Parameter(16.05, unit="W/K", min=0, doc="At the cruise's fuel flow (fitted)")
        self.n_gas = Parameter(0.4061, unit="1", min=0.1, max=1, doc="Its exponent (fitted)")
        self.dT_gas = Parameter(
            205.4, unit="K", relative=True, doc="The exhaust above the cycle's mean (fitted)"
        )
        self.G_air = Parameter(38.33, unit="W/K", min=0, doc="At the cruise's air flow (fitted)")
        self.n_air = Parameter(0.6214, unit="1", min=0.1, max=1, doc="Its exponent (fitted)")
        self.wash = Parameter(35.12, unit="m/s", min=0, doc="At the cruise's rpm (fitted)")
        self.lag = Parameter(27.62, unit="s", min=0.1, doc="From the head to its reading (fitted)")
        self.C = Parameter(5000.0, unit="J/K", min=1, doc="Of one head (assumed)")
        self.G_still = Parameter(3.0, unit="W/K", min=0, doc="To still air (assumed)")

        # These only scale the power laws.
        self.cruise_fuel_flow = Constant(1e-5, unit="m3/s")
        self.cruise_speed = Constant(2400 * RPM, unit="rad/s")
        self.cruise_airspeed = Constant(50, unit="m/s")

        self.atmosphere = Atmosphere(self.altitude)
        sigma = AIR.density(self.atmosphere.p, self.T_air) / SEA_LEVEL_DENSITY
        wash = self.wash * self.speed / self.cruise_speed
        air_flow_squared = sigma * (self.airspeed**2 + sigma * wash**2) / self.cruise_airspeed**2
        forced = self.G_air * power_law(air_flow_squared, self.n_air / 2)
        fuel_flow = self.fuel_flow / self.cruise_fuel_flow

        self.gas = FixedTemperature(ca.fmax(self.T_exhaust - self.dT_gas, self.T_air))
        self.heating = ThermalConductor(self.G_gas * power_law(fuel_flow, self.n_gas))
        self.head = HeatCapacitor(self.C, self.T_start)
        self.cooling = ThermalConductor(ca.fmax(forced, self.G_still))
        self.air = FixedTemperature(self.T_air)
        self.probe = Thermometer(self.lag)
        self.experiment = Experiment(stop=900, step=1, solver_step=1)

    def equations(self):
        yield connect(self.gas.port, self.heating.a)
        yield connect(self.heating.b, self.head.port, self.probe.port, self.cooling.a)
        yield connect(self.cooling.b, self.air.port)
        yield self.T_head == self.probe.T
