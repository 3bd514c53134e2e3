"""A piston engine described by its maps, and its air-cooled cylinder."""

from __future__ import annotations

import math
from collections.abc import Callable

import casadi as ca

from ..modelling import (
    Discrete,
    Equations,
    Model,
    Parameter,
    Signal,
    Value,
    Variable,
    connect,
    der,
    stop,
    when,
)
from .fins import FinnedTube
from .gas import AIR
from .materials import ALUMINIUM, Metal
from .thermal import HeatPort, MetalBody
from .units import RPM

__all__ = ["AirCooledCylinder", "MappedEngine"]


class MappedEngine(Model):
    """A turbocharged engine that is governed to a constant speed, after Olšovský (2018).

    `state` goes from OFF through START to IDLE while `on` holds, and through RUN_UP to RUNNING
    once `run_up` does too. Without `on`, power and heat stop at once and the shaft coasts down.
    Idling gives heat but no useful power. From the run-up on, both follow their maps in
    proportion to speed. The load lags behind the lever, slowly upwards and quickly downwards.

    Args:
        lever: The load asked for, as a share of full power. It acts only while RUNNING.
        full_power: The power at full load and rated speed, in the present air.
        heat_map: The heat into one cylinder at rated speed, as a function of the load.
    """

    OFF, START, IDLE, RUN_UP, RUNNING = 1, 2, 3, 4, 5

    def __init__(
        self,
        *,
        on: Value | None,
        run_up: Value | None,
        lever: Value | None,
        full_power: Value | None,
        heat_map: Callable[[ca.SX], Value],
        idle_heat: Value,
        idle_speed: Value = 800 * RPM,
        rated_speed: Value = 2200 * RPM,
        wall_share: Value = 0.3,
    ) -> None:
        self._heat_map = heat_map
        self.on = Signal(on, dtype=bool, doc="The engine is to run")
        self.run_up = Signal(run_up, dtype=bool, doc="It is to leave idle")
        self.lever = Signal(lever, unit="1", doc="Load asked for")
        self.full_power = Signal(full_power, unit="W", display_unit="kW")
        self.idle_heat = Parameter(
            idle_heat, unit="W", min=0, display_unit="kW", doc="Into one cylinder at idle (fitted)"
        )
        self.idle_speed = Parameter(idle_speed, unit="rad/s", min=1, display_unit="rpm")
        self.rated_speed = Parameter(rated_speed, unit="rad/s", min=1, display_unit="rpm")
        self.wall_share = Parameter(
            wall_share, unit="1", min=0, max=1, doc="The wall's share of a cylinder's heat"
        )
        self.start_time = Parameter(5.0, unit="s", min=0.1, doc="From rest to idle")
        self.run_up_time = Parameter(4.0, unit="s", min=0.1, doc="From idle to rated (assumed)")
        self.coast_time = Parameter(5.0, unit="s", min=0.1, doc="From rated to rest (assumed)")
        self.lag_up = Parameter(2.0, unit="s", min=0.01, doc="Lag of a rising load (assumed)")
        self.lag_down = Parameter(0.1, unit="s", min=0.01, doc="Lag of a falling load (assumed)")
        self.state = Discrete(
            start=self.OFF, dtype=int, doc="1 off, 2 start, 3 idle, 4 run-up, 5 running"
        )
        self.speed = Variable(unit="rad/s", start=0, nominal=100, display_unit="rpm")
        self.load = Variable(unit="1", start=1, doc="Share of full power")
        self.power = Variable(unit="W", display_unit="kW", doc="At the shaft")
        self.heat = Variable(unit="W", display_unit="kW", doc="Into one cylinder")
        self.wall = HeatPort()

    def equations(self) -> Equations:
        state, speed, idle, rated = self.state, self.speed, self.idle_speed, self.rated_speed
        off, starting, idling, running_up, running = (state == n for n in range(1, 6))
        yield (
            when(ca.logic_not(self.on), {state: self.OFF})
            .elsewhen(ca.logic_and(off, self.on), {state: self.START})
            .elsewhen(ca.logic_and(starting, speed >= idle), {state: self.IDLE})
            .elsewhen(ca.logic_and(idling, self.run_up), {state: self.RUN_UP})
            .elsewhen(ca.logic_and(running_up, speed >= rated), {state: self.RUNNING, speed: rated})
        )
        yield der(speed) == (
            starting * idle / self.start_time
            + idling * 4 * (idle - speed) / self.coast_time  # if restarted while still turning
            + running_up * (rated - idle) / self.run_up_time
            - off * rated / self.coast_time
        )
        yield stop(speed, lower=0)

        shortfall = ca.if_else(running, self.lever, 1) - self.load
        yield der(self.load) == shortfall / ca.if_else(shortfall > 0, self.lag_up, self.lag_down)

        share = (state >= self.RUN_UP) * speed / rated
        yield self.power == share * self.load * self.full_power
        yield self.heat == share * self._heat_map(self.load) + idling * self.idle_heat
        yield self.wall.Q == -self.wall_share * self.heat


class AirCooledCylinder(Model):
    """A finned cylinder wall of uniform temperature, with air led between the fins by baffles.

    In the channel between two fins, D = 2 s w/(s + w), and Nu = C √Re up to the transition, above
    which it rises as Re^0.8. Air properties are taken at the mean of wall and air temperature.
    C is that of Olšovský's (2018) take-off log, which covers Re from 6000 to 7250. In still air,
    h stays at a floor that stands for free convection.

    Args:
        p, v: The pressure of the cooling air, and its speed between the fins.
    """

    def __init__(
        self,
        p: Value | None,
        v: Value | None,
        *,
        bore: Value,
        length: Value,
        wall_thickness: Value,
        fin_thickness: Value,
        fin_width: Value,
        fin_gap: Value,
        metal: Metal = ALUMINIUM,
        nusselt_factor: Value = 0.353,
        T_start: Value = 293.15,
    ) -> None:
        def size(value: Value, doc: str) -> Parameter:
            return Parameter(value, unit="m", min=1e-5, display_unit="mm", doc=doc)

        self.p = Signal(p, unit="Pa", display_unit="kPa", doc="Pressure of the cooling air")
        self.v = Signal(v, unit="m/s", doc="Speed of the cooling air")
        self.bore = size(bore, "Inner diameter")
        self.length = size(length, "Length of the wall (assumed: the stroke)")
        self.wall_thickness = size(wall_thickness, "Thickness of the wall")
        self.fin_thickness = size(fin_thickness, "Thickness of a fin")
        self.fin_width = size(fin_width, "From a fin's root to its tip")
        self.fin_gap = size(fin_gap, "Clear gap between fins")
        self.nusselt_factor = Parameter(nusselt_factor, unit="1", min=0, doc="Nu/√Re (fitted)")
        self.Re_transition = Parameter(7300, unit="1", min=1, doc="End of Nu ∝ √Re (assumed)")
        self.h_still = Parameter(5.0, unit="W/(m2.K)", min=0, doc="In still air (assumed)")
        self.Re = Variable(unit="1", doc="Reynolds number between the fins")
        self.Nu = Variable(unit="1", doc="Nusselt number between the fins")
        ring = math.pi * (self.bore + self.wall_thickness) * self.wall_thickness
        self.wall = MetalBody(metal, ring * self.length, T_start)
        self.fins = FinnedTube(
            h=None,
            k=metal.conductivity(self.wall.T),
            radius=self.bore / 2 + self.wall_thickness,
            length=self.length,
            thickness=self.fin_thickness,
            width=self.fin_width,
            gap=self.fin_gap,
        )
        self.port, self.air = HeatPort(), HeatPort()

    def equations(self) -> Equations:
        yield connect(self.port, self.wall.port, self.fins.wall)
        yield connect(self.fins.air, self.air)
        D = 2 * self.fin_gap * self.fin_width / (self.fin_gap + self.fin_width)
        film = (self.wall.T + self.air.T) / 2
        yield self.Re == AIR.density(self.p, film) * ca.fabs(self.v) * D / AIR.viscosity(film)
        turbulence = ca.fmax(self.Re / self.Re_transition, 1) ** 0.3
        yield self.Nu == self.nusselt_factor * ca.sqrt(ca.fmax(self.Re, 1e-6)) * turbulence
        yield self.fins.h == ca.fmax(self.Nu * AIR.conductivity(film) / D, self.h_still)
