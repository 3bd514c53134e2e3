"""The cylinder temperature of an air-cooled aircraft diesel in flight."""

from __future__ import annotations

from importlib.resources import files

import casadi as ca
import numpy as np

from ..components.aircraft import Aircraft
from ..components.atmosphere import LAPSE_RATE, Atmosphere
from ..components.piston_engine import AirCooledCylinder, MappedEngine
from ..components.thermal import (
    Convection,
    FixedTemperature,
    HeatCapacitor,
    HeatPort,
    ThermalConductor,
)
from ..components.units import CELSIUS
from ..modelling import (
    Discrete,
    Equations,
    Experiment,
    Input,
    Model,
    Output,
    Parameter,
    Signal,
    Table,
    Value,
    Variable,
    connect,
    der,
    when,
)

__all__ = ["AeroEngine"]

_FAR_ABOVE = 1e5  # a target, in m, that asks for the steepest climb

_DEFAULT_FLIGHT = Experiment(
    stop=900,
    step=0.01,
    inputs={
        "engine_on": [(0, False), (2, True)],
        "takeoff": [(0, False), (60, True)],
        "load": [(0, 1), (420, 1), (420, 0.75), (600, 0.75), (600, 0.55)],
        "target_altitude": [(0, 1500), (600, 1500), (600, 300)],
    },
)


class AeroEngine(Model):
    """An air-cooled aircraft diesel in flight: cylinder temperature from start to descent.

    A turbocharged flat-six of 7.46 l and 233.5 kW in an aircraft of 1542 kg. One cylinder stands
    for all six. From P. Olšovský, Simulation model of an aircraft internal combustion piston
    engine, 2018.

    Args:
        oil, crankcase: Let the wall also lose heat to these. The thesis leaves both out.
        as_published: Keep the thesis's simplifications: the head is always `head_excess` hotter
            than the wall, even in a cold engine, and the airspeed has no inertia.
    """

    def __init__(
        self, *, oil: bool = False, crankcase: bool = False, as_published: bool = False
    ) -> None:
        self.experiment = _DEFAULT_FLIGHT
        self._declare_interface()
        T_sea_level = self.field_temperature + LAPSE_RATE * self.field_altitude
        self.cleared = Discrete(start=False, doc="Take-off was asked for since the engine's start")
        self.free = Discrete(start=False, doc="The climb-out is over")

        self.atmosphere = Atmosphere(self.altitude, T_sea_level)
        self.ambient = FixedTemperature(self.atmosphere.T)
        power_map, heat_map = engine_map("engine-power"), engine_map("engine-cylinder-heat")
        # The maps' axes are in their files' units: per cent, metres and degrees Celsius.
        day = (self.altitude, T_sea_level - CELSIUS)
        self.engine = MappedEngine(
            on=self.engine_on,
            run_up=None,
            lever=ca.if_else(self.free, self.load, 1),
            full_power=power_map(*day),
            heat_map=lambda load: heat_map(100 * load, *day),
            idle_heat=4300,
        )
        self.aircraft = Aircraft(
            power=self.engine.power,
            rho=self.atmosphere.rho,
            target=ca.if_else(self.free, self.target_altitude, _FAR_ABOVE),
            fly=self.engine.state == MappedEngine.RUNNING,
            mass=1542,
            least_power=98.5e3,
            ideal_speed=236.7 / 3.6,
            field_altitude=self.field_altitude,
            inertia=not as_published,
        )
        self.head = None if as_published else _Head(self.engine.state >= MappedEngine.IDLE)
        slipstream = self.idle_air_speed * ca.fmin(self.engine.speed / self.engine.idle_speed, 1)
        self.cylinder = AirCooledCylinder(
            p=self.atmosphere.p,
            v=ca.fmax(self.ram_share * self.aircraft.airspeed, slipstream),
            bore=0.1258,
            length=0.1,
            wall_thickness=9.115e-3,
            fin_thickness=1.3e-3,
            fin_width=11.5e-3,
            fin_gap=3e-3,
            T_start=self.T_wall_start,
        )
        h, T_start = self.cylinder.fins.h, self.T_wall_start
        self.oil = _SidePath(G=8, C=2900, h=h, area=0.03, T_start=T_start) if oil else None
        self.crankcase = (
            _SidePath(G=6, C=6000, h=h, area=0.04, T_start=T_start) if crankcase else None
        )

    def _declare_interface(self) -> None:
        self.engine_on = Input(start=False, doc="Start the engine and keep it running")
        self.takeoff = Input(start=False, doc="Take off as soon as the engine idles")
        self.load = Input(unit="1", start=1, min=0.5, max=1, doc="Share of full power, in phase 7")
        self.target_altitude = Input(unit="m", start=1500, doc="Altitude to hold, in phase 7")

        self.field_altitude = Parameter(0, unit="m", min=-500, max=5000)
        self.field_temperature = Parameter(288.15, unit="K", min=210, max=335, display_unit="degC")
        self.T_wall_start = Parameter(288.15, unit="K", min=200, max=800, display_unit="degC")
        self.head_excess = Parameter(
            50, unit="K", relative=True, doc="Of a warm head over the wall"
        )
        self.safe_height = Parameter(300, unit="m", min=0, max=5000, doc="End of the climb-out")
        self.ram_share = Parameter(0.5, unit="1", min=0, doc="Cooling air speed over airspeed")
        self.idle_air_speed = Parameter(
            11.5 / 3.6, unit="m/s", min=0, display_unit="km/h", doc="Cooling air from the propeller"
        )

        self.phase = Output(
            dtype=int, doc="1 off, 2 start, 3 idle, 4 run-up, 5 roll, 6 climb-out, 7 free flight"
        )
        self.speed = Output(unit="rad/s", display_unit="rpm", doc="Of the crankshaft")
        self.power = Output(unit="W", display_unit="kW", doc="At the shaft")
        self.airspeed = Output(unit="m/s", display_unit="km/h", doc="True airspeed")
        self.climb_rate = Output(unit="m/s")
        self.altitude = Output(unit="m", doc="Above sea level")
        self.p_air = Output(unit="Pa", display_unit="kPa", doc="Ambient pressure")
        self.T_air = Output(unit="K", display_unit="degC", doc="Ambient temperature")
        self.T_wall = Output(unit="K", display_unit="degC", doc="Of the cylinder wall")
        self.T_head = Output(unit="K", display_unit="degC", doc="Of the cylinder head")

    def equations(self) -> Equations:
        engine, aircraft, cylinder = self.engine, self.aircraft, self.cylinder
        sides = [side for side in (self.oil, self.crankcase) if side is not None]
        yield connect(engine.wall, cylinder.port, *(side.wall for side in sides))
        yield connect(self.ambient.port, cylinder.air, *(side.air for side in sides))

        yield when(ca.logic_not(self.engine_on), {self.cleared: False}).elsewhen(
            ca.logic_and(self.engine_on, self.takeoff), {self.cleared: True}
        )
        yield engine.run_up == ca.logic_or(self.cleared, aircraft.airborne)
        flying = ca.logic_and(aircraft.fly, aircraft.airborne)
        high = aircraft.altitude >= self.field_altitude + self.safe_height
        yield when(ca.logic_not(flying), {self.free: False}).elsewhen(
            ca.logic_and(flying, high), {self.free: True}
        )

        yield self.phase == engine.state + flying * (1 + self.free)
        yield self.speed == engine.speed
        yield self.power == engine.power
        yield self.airspeed == aircraft.airspeed
        yield self.climb_rate == aircraft.climb_rate
        yield self.altitude == aircraft.altitude
        yield self.p_air == self.atmosphere.p
        yield self.T_air == self.atmosphere.T
        yield self.T_wall == cylinder.wall.T
        warmth = 1 if self.head is None else self.head.warmth
        yield self.T_head == self.T_wall + warmth * self.head_excess


class _Head(Model):
    """The head's lead over the wall, which builds up while the engine fires and fades after it."""

    def __init__(self, firing: Value) -> None:
        self.firing = Signal(firing, dtype=bool)
        self.lag = Parameter(20.0, unit="s", min=0.01, doc="Time constant (assumed)")
        self.warmth = Variable(unit="1", start=0, doc="Share of the full lead")

    def equations(self) -> Equations:
        yield self.lag * der(self.warmth) == self.firing - self.warmth


class _SidePath(Model):
    """One cylinder's share of a mass that takes heat from the wall and gives it to the air."""

    def __init__(self, *, G: float, C: float, h: Value, area: float, T_start: Value) -> None:
        self.G = Parameter(G, unit="W/K", min=0, doc="Conductance from the wall (assumed)")
        self.C = Parameter(C, unit="J/K", min=1, doc="Heat capacity (assumed)")
        self.area = Parameter(area, unit="m2", min=0, doc="Cooled like the fins (assumed)")
        self.contact = ThermalConductor(self.G)
        self.mass = HeatCapacitor(self.C, T_start)
        self.cooler = Convection(h, self.area)
        self.wall, self.air = HeatPort(), HeatPort()

    def equations(self) -> Equations:
        yield connect(self.wall, self.contact.a)
        yield connect(self.contact.b, self.mass.port, self.cooler.solid)
        yield connect(self.cooler.fluid, self.air)


def engine_map(name: str) -> Table:
    """The map of a file with a row for each grid point, whose last column is in kW."""
    with files(__package__ or "").joinpath("data", f"{name}.csv").open(encoding="utf-8") as file:
        rows = np.array(sorted(np.loadtxt(file, delimiter=",", skiprows=1).tolist()))
    axes = [np.unique(column) for column in rows.T[:-1]]
    return Table(axes, 1e3 * rows[:, -1].reshape([len(axis) for axis in axes]))
