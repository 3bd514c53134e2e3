"""An aircraft's air conditioning in dry air: the air cycle machine, and the cabin."""

from __future__ import annotations

from ..modelling import Equations, Model, Parameter, Signal, Value, Variable, connect
from .bleed import AirConditioning, Flight
from .exchanger import HeatExchanger
from .gas import AIR, GasPort, MassFlowSource, Orifice, Reservoir, Volume
from .limits import clip
from .provenance import assume
from .rotational import Damper, Fixed, Inertia
from .thermal import FixedTemperature, HeatCapacitor, HeatSource, ThermalConductor
from .turbomachinery import Compressor, Turbine
from .units import ATM, CELSIUS

__all__ = ["AirCyclePack", "Cabin"]

_CALM = 1e-3  # Δp/p below which flow is linear


class AirCyclePack(Model):
    """A bootstrap air cycle machine from the supply at `a` to the cabin at `b`.

    a → flow valve → inlet → primary exchanger → compressor → secondary exchanger → turbine → b,
    with a bypass from the inlet to b. Compressor and turbine share a shaft. Outside air cools the
    secondary exchanger and then the primary: an electric fan moves a fixed volume of it, and a
    scoop adds to that in flight. The air is dry, so nothing condenses or freezes. All sizes are
    assumed, for 0.33 kg/s.

    Args:
        demand: The flow that the valve passes while the supply suffices. 0 is off.
        bypass: Its opening, from 0 to 1. None leaves it to an equation of the parent.
    """

    def __init__(self, flight: Flight, demand: Value, bypass: Value | None) -> None:
        self.opening = Signal(bypass, unit="1", doc="Of the bypass")
        self.bypass_area = Parameter(6e-4, unit="m2", min=0, doc="When open (assumed)")
        self.fan_flow = Parameter(0.5, unit="m3/s", min=0, doc="Of outside air (assumed)")
        self.scoop_area = Parameter(4e-3, unit="m2", min=0, doc="For outside air (assumed)")
        self.valve = AirConditioning(demand, 1.5e-3, one_way=True)
        self.inlet = Volume(0.05, ports=3)
        self.primary, self.secondary = HeatExchanger(500.0), HeatExchanger(700.0)
        self.compressor = Compressor(
            design_flow=0.28,
            design_pressure_ratio=1.5,
            design_speed=5000.0,
            design_pressure=1.8e5,
            design_temperature=340.0,
        )
        self.crossover = Volume(0.02)
        self.turbine = Turbine(
            4.5e-4, design_speed=5000.0, design_pressure_ratio=2.7, design_temperature=300.0
        )
        self.rotor, self.bearings, self.housing = Inertia(2e-3), Damper(3e-5), Fixed()
        self.bypass = Orifice(self.bypass_area * clip(self.opening, 0, 1), transition=_CALM)
        cooling = (
            self.fan_flow * AIR.density(flight.p, flight.T) + self.scoop_area * flight.mass_flux
        )
        self.ram_air = MassFlowSource(cooling, flight.T_total)
        self.exhaust = Reservoir(flight.p, flight.T_total)
        self.a, self.b = GasPort(gas=AIR), GasPort(gas=AIR)
        self.m_flow = Signal(self.valve.m_flow, unit="kg/s", doc="From the supply")
        self.T_turbine = Variable(unit="K", display_unit="degC", doc="Behind the turbine")
        assume(self.inlet.V, self.crossover.V, self.primary.UA, self.secondary.UA)
        assume(self.turbine.area, self.turbine.design_speed, self.rotor.J, self.bearings.d)
        compressor = self.compressor
        assume(compressor.design_flow, compressor.design_pressure_ratio, compressor.design_speed)
        assume(compressor.design_pressure, compressor.design_temperature)

    def equations(self) -> Equations:
        yield connect(self.a, self.valve.a)
        yield connect(self.valve.b, self.inlet.ports[0])
        yield connect(self.inlet.ports[1], self.primary.hot.a)
        yield connect(self.primary.hot.b, self.compressor.a)
        yield connect(self.compressor.b, self.crossover.ports[0])
        yield connect(self.crossover.ports[1], self.secondary.hot.a)
        yield connect(self.secondary.hot.b, self.turbine.a)
        yield connect(self.inlet.ports[2], self.bypass.a)
        yield connect(self.turbine.b, self.bypass.b, self.b)

        yield connect(self.ram_air.port, self.secondary.cold.a)
        yield connect(self.secondary.cold.b, self.primary.cold.a)
        yield connect(self.primary.cold.b, self.exhaust.port)

        shaft = self.compressor.flange, self.turbine.flange, self.rotor.flange
        yield connect(*shaft, self.bearings.a)
        yield connect(self.bearings.b, self.housing.flange)
        yield self.T_turbine == AIR.T_from_h(self.turbine.b.h)

    def initial_equations(self) -> Equations:
        yield self.rotor.phi == 0  # it never rests, so a steady start must leave it alone


class Cabin(Model):
    """A pressurised cabin that is supplied at `port`, with a thermostat and an outflow valve.

    The air takes the `heat_load`, exchanges heat with the furnishings, and loses it through the
    wall to the total temperature outside. Both controls are proportional. `heating` goes from 0 to
    1 as the air cools through `T_band` about `T_set`: give it to a pack's bypass. The outflow valve
    opens over `p_band` above a set point, which makes up `pressurisation` of what the outside
    lacks of sea-level pressure. All sizes are assumed, for one pack's share of a cabin.
    """

    def __init__(self, flight: Flight, heat_load: Value = 5e3) -> None:
        self.T_set = Parameter(CELSIUS + 22, unit="K", min=0, display_unit="degC", doc="Assumed")
        self.T_band = Parameter(6.0, unit="K", min=0.1, relative=True, doc="Assumed")
        self.pressurisation = Parameter(0.68, unit="1", min=0, max=1, doc="Assumed")
        self.p_band = Parameter(2000.0, unit="Pa", min=1, doc="Assumed")
        self.valve_area = Parameter(0.015, unit="m2", min=0, doc="Effective, when open (assumed)")
        self.leak_area = Parameter(4e-4, unit="m2", min=0, doc="Effective (assumed)")
        self.air = Volume(40.0, T_start=self.T_set, heat_port=True)
        self.occupants = HeatSource(heat_load)
        self.furnishings, self.contact = HeatCapacitor(1.5e5, self.T_set), ThermalConductor(800.0)
        self.wall, self.skin = ThermalConductor(120.0), FixedTemperature(flight.T_total)
        p_set = flight.p + self.pressurisation * clip(ATM - flight.p, 0, ATM)
        opening = clip((self.air.p - p_set) / self.p_band, 0, 1)
        self.outflow = Orifice(self.leak_area + self.valve_area * opening)
        self.outside = Reservoir(flight.p, flight.T)
        self.port = GasPort(gas=AIR)
        self.T = Signal(self.air.T, unit="K", display_unit="degC")
        self.p = Signal(self.air.p, unit="Pa", display_unit="kPa")
        self.heating = Signal(
            clip(0.5 + (self.T_set - self.T) / self.T_band, 0, 1), unit="1", doc="From 0 to 1"
        )
        assume(self.air.V, self.occupants.Q, self.furnishings.C, self.contact.G, self.wall.G)

    def equations(self) -> Equations:
        assert self.air.heat is not None
        yield connect(self.port, self.air.ports[0])
        yield connect(self.air.ports[1], self.outflow.a)
        yield connect(self.outflow.b, self.outside.port)
        yield connect(self.air.heat, self.occupants.port, self.contact.a, self.wall.a)
        yield connect(self.contact.b, self.furnishings.port)
        yield connect(self.wall.b, self.skin.port)
