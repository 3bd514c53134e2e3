"""One engine's bleed air and one wing's ice protection (Chyrva, 2018, figure 4.1)."""

from __future__ import annotations

import casadi as ca

from ...components.bleed import AirConditioning, Bay, Drive, PressureRegulator
from ...components.gas import (
    CheckValve,
    Flap,
    FlowSensor,
    GasPort,
    Louvre,
    Orifice,
    PressureSensor,
    Reservoir,
    TemperatureSensor,
    Volume,
)
from ...components.pipes import InsulatedWall, QuasiSteadyPipe
from ...components.plate_exchanger import PlateExchanger
from ...components.provenance import assume
from ...components.units import CELSIUS, KGF_CM2
from ...components.valve import ElectropneumaticValve
from ...modelling import Equations, Model, Parameter, Signal, Value, Variable, connect
from ..fitted import fitted
from .interface import COMMANDS, FAULTS, PRESSURE, SENSORS, T_NORMAL, TEMPERATURE, TRUTHS, Aircraft

_CALM = 1e-3
"""Δp/p below which flow is linear. Ducts that stand idle need it wider than the default."""

_TRIM_SPANS = 300.0, 1e6
"""The errors, in K and Pa, that run the louvre and the valve at full speed in a steady start."""


class Side(Model):
    """The plant. Its parent gives an equation for each command and each fault.

    low stage → check valve ┐                 fan → louvre → plenum
    high stage → flap → mixer → regulator → inlet → exchanger → outlet → duct → manifold
    manifold → air conditioning, the port `cross_feed`, a leak, and the ice valve
    ice valve → riser → wing duct → spray tube → holes

    The volumes start at a low pressure, so that no pilot air is trapped above the supply's.
    In a steady start, the louvre is where the supply has the temperature `T_trim`, and the ice
    valve where it gives the pressure `p_trim`; or each is at a stop.
    """

    bleed_on: Variable
    high_stage: Variable
    louvre_open: Variable
    louvre_close: Variable
    fill: Variable
    vent: Variable
    louvre_jammed: Variable
    fast_opening: Variable
    flap_stuck: Variable
    duct_leak: Variable
    sensor_failed: Variable

    def __init__(
        self, aircraft: Aircraft, T_trim: Value, p_trim: Value, *, flap_diameter: Value = 0.028
    ) -> None:
        for name, doc in (COMMANDS | FAULTS).items():
            setattr(self, name, Variable(dtype=bool, doc=doc))
        self.T_trim = Signal(T_trim, **TEMPERATURE)
        self.p_trim = Signal(p_trim, **PRESSURE)
        flight = aircraft.flight
        self.exhaust, self.wing = (Reservoir(flight.p, flight.T) for _ in range(2))
        self.bay = Bay(flight)
        self._add_stages(aircraft, flap_diameter)
        self._add_supply(aircraft)
        self._add_conditioning(aircraft)
        self._add_cooling(aircraft)
        self._add_ice_protection(aircraft)
        self._add_sensors(aircraft)
        self.cross_feed = GasPort()
        assume(*(volume.V for volume in vars(self).values() if isinstance(volume, Volume)))
        for pipe in (self.duct, self.wing_duct):
            assume(pipe.length, pipe.diameter, pipe.friction)

    def _add_stages(self, aircraft: Aircraft, flap_diameter: Value) -> None:
        self.low = Reservoir(aircraft.p_low, aircraft.T_low)
        self.high = Reservoir(aircraft.p_high, aircraft.T_high)
        self.check_valve = CheckValve(2.5e-3, dp_stroke=1e4)
        self.flap_drive = Drive(2 * self.high_stage - 1, 3.0, jammed=self.flap_stuck)
        self.flap = Flap(flap_diameter, self.flap_drive.position)
        self.mixer = Volume(0.015, 1.2e5, 620.0, ports=3)
        assume(self.check_valve.area, self.flap.diameter)

    def _add_supply(self, aircraft: Aircraft) -> None:
        self.p_regulated = Parameter(3 * KGF_CM2, **PRESSURE, min=0, doc="Gauge (assumed)")
        self.leak_area = Parameter(3e-4, unit="m2", min=0, doc="Of the duct's leak (assumed)")
        p_set = aircraft.flight.p + self.p_regulated
        self.regulator = PressureRegulator(p_set, 2.5e-3, enabled=self.bleed_on)
        self.inlet = Volume(0.01, 1.15e5, 620.0)
        self.exchanger = PlateExchanger(K=fitted("hx-bench")["K"], T_start=T_NORMAL)
        self.outlet = Volume(0.015, 1.1e5, T_NORMAL, ports=3)
        wall = InsulatedWall(T_start=T_NORMAL)
        self.duct = QuasiSteadyPipe(4.0, 0.09, wall=wall, transition=_CALM)
        self.manifold = Volume(0.025, 1.09e5, T_NORMAL, ports=5)
        self.leak = Orifice(self.duct_leak * self.leak_area, transition=_CALM)

    def _add_conditioning(self, aircraft: Aircraft) -> None:
        self.cabin = Reservoir(aircraft.flight.p, aircraft.flight.T)
        self.conditioning = AirConditioning(aircraft.m_demand, 1.5e-3)

    def _add_cooling(self, aircraft: Aircraft) -> None:
        self.fan = Reservoir(aircraft.flight.p_fan, aircraft.flight.T_fan)
        self.louvre_drive = Drive(
            self.louvre_open - self.louvre_close,
            30.0,
            dead_time=0.8,
            jammed=self.louvre_jammed,
            trim=(self.outlet.T - self.T_trim) / _TRIM_SPANS[0],
            position_min=0.002,
            position_start=0.05,
        )
        self.louvre = Louvre(0.03, self.louvre_drive.position, transition=_CALM)
        self.plenum = Volume(0.03, 6e4, 300.0)
        assume(self.louvre.area, self.louvre_drive.position_min)

    def _add_ice_protection(self, aircraft: Aircraft) -> None:
        self.riser = Volume(0.015, 54_020.0, ports=3)
        self.valve = ElectropneumaticValve(
            self.fill,
            self.vent,
            vent_area=fitted("valve-bench")["vent_area"],
            p_ambient=aircraft.flight.p,
            T_ambient=self.bay.T,
            fast_opening=self.fast_opening,
            trim=(self.p_trim - self.riser.p) / _TRIM_SPANS[1],
        )
        self.wing_duct = QuasiSteadyPipe(4.0, 0.09, wall=InsulatedWall(), transition=_CALM)
        self.spray_tube = Volume(0.025, 54_020.0)
        self.holes = Orifice(1.8e-3, transition=_CALM)
        assume(self.holes.area)

    def _add_sensors(self, aircraft: Aircraft) -> None:
        self.thermometer, self.flowmeter = TemperatureSensor(1.0), FlowSensor(0.05)
        self.supply_gauge, self.ice_gauge = PressureSensor(0.02), PressureSensor(0.02)
        sensors = self.thermometer, self.flowmeter, self.supply_gauge, self.ice_gauge
        assume(*(sensor.tau for sensor in sensors if sensor.tau is not None))
        self.T_failed = Parameter(
            CELSIUS - 100, **TEMPERATURE, min=0, doc="What the failed sensor reads (assumed)"
        )
        reading = ca.if_else(self.sensor_failed, self.T_failed, self.thermometer.T)
        values = {
            "T_supply_sensed": reading,
            "p_supply_sensed": self.supply_gauge.p,
            "m_supply_sensed": self.flowmeter.reading,
            "p_ice_sensed": self.ice_gauge.p,
            "p_ambient_sensed": aircraft.flight.p,
            "T_outside_sensed": aircraft.flight.T,
            "airspeed_sensed": aircraft.flight.airspeed,
            "T_supply": self.outlet.T,
            "p_supply": self.outlet.p,
            "p_ice": self.riser.p,
            "m_ice": self.valve.m_flow,
            "m_conditioning": self.conditioning.m_flow,
            "T_bay": self.bay.T,
        }
        for name, attributes in (SENSORS | TRUTHS).items():
            setattr(self, name, Signal(values[name], **attributes))

    def equations(self) -> Equations:
        exchanger, manifold = self.exchanger, self.manifold.ports
        yield connect(self.low.port, self.check_valve.a)
        yield connect(self.check_valve.b, self.mixer.ports[0])
        yield connect(self.high.port, self.flap.a)
        yield connect(self.flap.b, self.mixer.ports[1])
        yield connect(self.mixer.ports[2], self.regulator.a)
        yield connect(self.regulator.b, self.inlet.ports[0])
        yield connect(self.inlet.ports[1], exchanger.hot.a)
        yield connect(exchanger.hot.b, self.outlet.ports[0])
        yield connect(self.outlet.ports[1], self.flowmeter.a)
        yield connect(
            self.outlet.ports[2],
            self.regulator.sense,
            self.thermometer.port,
            self.supply_gauge.port,
        )
        yield connect(self.flowmeter.b, self.duct.a)
        yield connect(self.duct.b, manifold[0])

        yield connect(self.fan.port, self.louvre.a)
        yield connect(self.louvre.b, self.plenum.ports[0])
        yield connect(self.plenum.ports[1], exchanger.cold.a)

        yield connect(manifold[1], self.conditioning.a)
        yield connect(manifold[2], self.cross_feed)
        yield connect(manifold[3], self.leak.a)
        yield connect(self.leak.b, self.bay.leak)
        yield connect(manifold[4], self.valve.a)
        yield connect(self.valve.b, self.riser.ports[0])
        yield connect(self.riser.ports[1], self.wing_duct.a)
        yield connect(self.riser.ports[2], self.ice_gauge.port)
        yield connect(self.wing_duct.b, self.spray_tube.ports[0])
        yield connect(self.spray_tube.ports[1], self.holes.a)

        yield connect(exchanger.cold.b, self.exhaust.port)
        yield connect(self.conditioning.b, self.cabin.port)
        yield connect(self.holes.b, self.wing.port)
        walls = (pipe.wall.outside for pipe in (self.duct, self.wing_duct) if pipe.wall)
        yield connect(self.bay.heat, exchanger.ambient, *walls)
