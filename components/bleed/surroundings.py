"""The boundary conditions that follow the flight (Chyrva, 2018, §4.8)."""

from __future__ import annotations

import casadi as ca

from ...modelling import Equations, Model, Parameter, Signal, Value, Variable, actual_stream, der
from ..atmosphere import Atmosphere
from ..gas import AIR, GasPort
from ..thermal import HeatPort

_K = 1.4
_CP = _K / (_K - 1) * AIR.R


class Flight(Model):
    """The air around an aircraft at a pressure altitude, and behind its engine's fan.

    The intake recovers all of the total pressure, so it is valid below the speed of sound.
    """

    def __init__(
        self, altitude: Value, T_outside: Value, airspeed: Value, *, fan_ratio: Value | None = 1.5
    ) -> None:
        self.atmosphere = Atmosphere(altitude)
        self.T = Signal(T_outside, unit="K", min=0, display_unit="degC", doc="Static, outside")
        self.airspeed = Signal(airspeed, unit="m/s", min=0, doc="True airspeed")
        self.fan_ratio = Signal(fan_ratio, unit="1", min=1, doc="The fan's pressure ratio")
        self.fan_efficiency = Parameter(0.88, unit="1", min=0.1, max=1, doc="Polytropic (assumed)")
        self.p = Variable(unit="Pa", start=1e5, display_unit="bar", doc="Static, outside")
        self.T_total = Variable(unit="K", start=288, display_unit="degC")
        self.p_fan = Variable(unit="Pa", start=1e5, display_unit="bar", doc="Total, behind the fan")
        self.T_fan = Variable(unit="K", start=288, display_unit="degC", doc="Total, behind the fan")
        self.mass_flux = Variable(unit="kg/(m2.s)", doc="Density times airspeed")

    def equations(self) -> Equations:
        ram = self.T_total / self.T
        yield self.p == self.atmosphere.p
        yield self.T_total == self.T + self.airspeed**2 / (2 * _CP)
        yield self.p_fan == self.fan_ratio * self.p * ram**3 * ca.sqrt(ram)
        yield self.T_fan == self.T_total * self.fan_ratio ** ((_K - 1) / _K / self.fan_efficiency)
        yield self.mass_flux == AIR.density(self.p, self.T) * self.airspeed


class Bay(Model):
    """The unpressurised space around the equipment, at one temperature `T`.

    It takes the equipment's heat at `heat` and leaking air at `leak`. It loses heat to its
    ventilation, and through the skin: area · ΔT/(1/α_outside + δ/λ + 1/α_inside). Outside, the skin
    is a turbulent flat plate at the total temperature. Unlike the source's, the bay stores heat.
    """

    def __init__(self, flight: Flight) -> None:
        self.p = Signal(flight.p, unit="Pa", display_unit="bar")
        self.T_outside = Signal(flight.T_total, unit="K", display_unit="degC")
        self.mass_flux = Signal(flight.mass_flux, unit="kg/(m2.s)")
        self.C = Parameter(8e3, unit="J/K", min=1, doc="Of its air and structure (assumed)")
        self.area = Parameter(4.0, unit="m2", min=0, doc="Of the skin (assumed)")
        self.length = Parameter(2.0, unit="m", min=0.01, doc="Of the skin (assumed)")
        self.resistance = Parameter(2e-3, unit="m2.K/W", min=0, doc="δ/λ of the skin (assumed)")
        self.alpha_inside = Parameter(12.0, unit="W/(m2.K)", min=0.01, doc="Assumed")
        self.alpha_still = Parameter(5.0, unit="W/(m2.K)", min=0.01, doc="At rest (assumed)")
        self.ventilation = Parameter(0.04, unit="kg/s", min=0, doc="Outside air (assumed)")
        self.alpha_outside = Variable(unit="W/(m2.K)", start=100)
        self.T = Variable(unit="K", start=293.15, display_unit="degC")
        self.Q_lost = Variable(unit="W", nominal=1e3, doc="Through the skin and by ventilation")
        self.heat, self.leak = HeatPort(), GasPort(gas=AIR)

    def equations(self) -> Equations:
        film = 270.0
        Re = ca.fmax(self.mass_flux * self.length / AIR.viscosity(film), 1)
        Nu = 0.037 * AIR.prandtl(film) ** (1 / 3) * Re**0.8
        yield self.alpha_outside == self.alpha_still + Nu * AIR.conductivity(film) / self.length
        G = self.area / (1 / self.alpha_outside + self.resistance + 1 / self.alpha_inside)
        aired = self.ventilation * (AIR.h(self.T) - AIR.h(self.T_outside))
        yield self.Q_lost == G * (self.T - self.T_outside) + aired
        yield self.heat.T == self.T
        yield self.leak.p == self.p
        yield self.leak.h == AIR.h(self.T)
        leaked = self.leak.m_flow * (actual_stream(self.leak.h) - self.leak.h)
        yield self.C * der(self.T) == self.heat.Q + leaked - self.Q_lost
