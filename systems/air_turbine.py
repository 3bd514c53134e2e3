"""An air turbine that drives a propeller through a gear."""

from __future__ import annotations

from ..components.gas import AIR, Reservoir
from ..components.rotational import Gear, Inertia
from ..components.turbomachinery import Propeller, Turbine
from ..components.units import ATM, RPM
from ..modelling import Equations, Experiment, Input, Model, Output, Parameter, connect
from .fitted import fitted

__all__ = ["AirTurbine"]

_P_SUPPLY, _T_SUPPLY, _P_AMBIENT = 8e5, 500.0, ATM  # assumed for the design point
_PROPELLER_SPEED, _RATIO = 2400 * RPM, 3.8709


class AirTurbine(Model):
    """A turbine on heated compressed air that turns a propeller through a rigid gear.

    It stands in for the turboprop of an IL-114 model, with 460 kW at 2400 rpm. From the paper
    Izračun zračne turbine simulatorja turbopropelerskega motorja letalskega modela Iljušin IL-114.
    """

    def __init__(self) -> None:
        self.experiment = Experiment(stop=30, step=0.01)
        self.p_supply = Input(unit="Pa", start=_P_SUPPLY, min=1e3, display_unit="bar")
        self.T_supply = Input(unit="K", start=_T_SUPPLY, min=200, max=1500, display_unit="degC")
        self.p_ambient = Parameter(_P_AMBIENT, unit="Pa", min=1e3, display_unit="bar")
        self.nozzle_area = Parameter(
            fitted("air-turbine")["nozzle_area"], unit="m2", min=0, doc="Of the throat (fitted)"
        )
        self.J_turbine = Parameter(1.5, unit="kg.m2", min=0, doc="Turbine's inertia (assumed)")
        self.J_propeller = Parameter(10, unit="kg.m2", min=1e-3, doc="Propeller's (assumed)")
        self.propeller_power = Output(unit="W", display_unit="kW")
        self.turbine_power = Output(unit="W", display_unit="kW")
        self.propeller_speed = Output(unit="rad/s", display_unit="rpm")
        self.turbine_speed = Output(unit="rad/s", display_unit="rpm")
        self.m_flow = Output(unit="kg/s", doc="Air through the turbine")
        self.T_exhaust = Output(unit="K", display_unit="degC")

        self.supply = Reservoir(self.p_supply, self.T_supply)
        self.turbine = Turbine(
            self.nozzle_area,
            design_speed=_RATIO * _PROPELLER_SPEED,
            design_pressure_ratio=_P_SUPPLY / _P_AMBIENT,
            design_temperature=_T_SUPPLY,
        )
        self.ambient = Reservoir(self.p_ambient, 288.15)
        self.rotor = Inertia(self.J_turbine)
        self.gear = Gear(_RATIO, efficiency=0.98, w_small=1.0)  # so a step can resolve the start
        self.hub = Inertia(self.J_propeller, w_start=0)
        self.propeller = Propeller(460e3, _PROPELLER_SPEED)

    def equations(self) -> Equations:
        yield connect(self.supply.port, self.turbine.a)
        yield connect(self.turbine.b, self.ambient.port)
        yield connect(self.turbine.flange, self.rotor.flange, self.gear.a)
        yield connect(self.gear.b, self.hub.flange, self.propeller.flange)
        yield self.propeller_power == self.propeller.power
        yield self.turbine_power == self.turbine.power
        yield self.propeller_speed == self.hub.w
        yield self.turbine_speed == self.rotor.w
        yield self.m_flow == self.turbine.m_flow
        yield self.T_exhaust == AIR.T_from_h(self.turbine.b.h)

    def initial_equations(self) -> Equations:
        yield self.hub.phi == 0  # it never rests, so a steady start must leave it alone
