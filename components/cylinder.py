"""The working space of a piston engine, resolved in crank angle."""

from __future__ import annotations

import math
from collections.abc import Mapping

import casadi as ca

from ..modelling import (
    Discrete,
    Equations,
    Model,
    ModelError,
    Parameter,
    Signal,
    Value,
    Variable,
    actual_stream,
    der,
    require,
    when,
)
from .fuels import DIESEL, Fuel
from .gas import AIR, GasPort, Restriction
from .gas.ports import P_STANDARD, T_STANDARD
from .thermal import HeatPort
from .translational import Flange

__all__ = ["CycleIntegral", "CyclePeak", "Cylinder", "PistonPort", "Wiebe"]

TURN = 2 * math.pi


class Wiebe(Model):
    """Wiebe's law of burning: x = completeness (1 − exp(−6.908 y^(m+1))).

    y is the crank angle since `start` over `duration`, in which 99.9 % of the burning is done.
    `angle` counts on from cycle to cycle, with zero at firing dead centre. `fuel_mass` is read as
    burning starts, so a change takes effect in the next cycle. For four strokes, `period` is 4π.
    """

    def __init__(
        self,
        angle: Value,
        fuel_mass: Value,
        *,
        start: Value,
        duration: Value,
        m: Value,
        completeness: Value = 1.0,
        period: Value = TURN,
    ) -> None:
        self.angle = Signal(angle, unit="rad", display_unit="deg")
        self.fuel_mass = Signal(fuel_mass, unit="kg", min=0, doc="Fuel for a cycle")
        self.start = Parameter(start, unit="rad", min=-1.5, max=1.5, display_unit="deg")
        self.duration = Parameter(duration, unit="rad", min=0.05, max=3, display_unit="deg")
        self.m = Parameter(m, unit="1", min=0, doc="Shape: the higher, the later the peak")
        self.completeness = Parameter(completeness, unit="1", min=0, max=1, doc="Share burnt")
        self.period = Parameter(period, unit="rad", min=TURN, display_unit="deg")
        self.injected = Discrete(start=0.0, unit="kg", doc="Fuel of this cycle")
        self.progress = Variable(unit="1", doc="y, which is negative before burning starts")
        self.fraction = Variable(unit="1", doc="Share of this cycle's fuel that has burnt")
        self.fraction_rate = Variable(unit="1/s", doc="Rate of `fraction`")
        self.m_flow = Variable(unit="kg/s", doc="Fuel that burns")

    def equations(self) -> Equations:
        in_cycle = self.angle - self.period * ca.floor(self.angle / self.period + 0.5)
        yield self.progress == (in_cycle - self.start) / self.duration
        yield when(self.progress >= 0, {self.injected: self.fuel_mass})
        y, a = ca.fmax(self.progress, 1e-30), math.log(1000)
        power = (self.progress > 0) * y**self.m
        left = ca.exp(-a * power * y)
        yield self.fraction == self.completeness * (1 - left)
        slope = self.completeness * a * (self.m + 1) / self.duration * power * left
        yield self.fraction_rate == slope * der(self.angle)
        yield self.m_flow == self.injected * self.fraction_rate


class PistonPort(Restriction):
    """A row of slots in the liner, which a piston uncovers as its travel `s` passes `edge`.

    `width` is that of all slots together. They reach to the piston's outer dead centre.
    """

    def __init__(
        self, s: Value, edge: Value, width: Value, *, Cd: Value = 1.0, transition: Value = 1e-4
    ) -> None:
        super().__init__(transition=transition)
        self.s = Signal(s, unit="m", display_unit="mm", doc="Travel of the piston")
        self.edge = Parameter(edge, unit="m", display_unit="mm", doc="Travel at which it opens")
        self.width = Parameter(width, unit="m", min=0, display_unit="mm")
        self.Cd = Parameter(Cd, unit="1", min=0, doc="Discharge coefficient")
        self.opening = Variable(unit="m", display_unit="mm", doc="Negative while it is covered")

    def effective_area(self) -> ca.SX:
        return self.Cd * self.width * ca.fmax(self.opening, 0)

    def equations(self) -> Equations:
        yield super().equations()
        yield self.opening == self.s - self.edge


class Cylinder(Model):
    """One well-mixed zone of air and burnt gas: d(m u)/dt = Σ ṁ h + Q − p dV/dt.

    Fuel enters as it burns, at `burn_rate`, and must find air enough. Ports carry enthalpy but no
    composition: what enters by `inlet` is air, and what returns by `exhaust` is like the contents.
    The charge is trapped when `opening`, the widest opening of any port or valve, falls to zero.
    Each of `pistons` is at zero when the volume is `clearance`, and has `p_back` behind it.
    """

    def __init__(
        self,
        bore: Value,
        clearance: Value,
        *,
        burn_rate: Value = 0.0,
        opening: Value = 0.0,
        pistons: int = 1,
        fuel: Fuel = DIESEL,
        p_start: Value = P_STANDARD,
        T_start: Value = T_STANDARD,
        p_back: Value = P_STANDARD,
    ) -> None:
        if pistons not in (1, 2):
            raise ModelError(f"A cylinder has 1 or 2 pistons, not {pistons!r}.")
        self.fuel = fuel
        self.bore = Parameter(bore, unit="m", min=0, display_unit="mm")
        self.area = Parameter(math.pi / 4 * self.bore**2, unit="m2", doc="Of a piston")
        self.clearance = Parameter(clearance, unit="m3", min=0, doc="Volume at zero travel")
        self.p_start = Parameter(p_start, unit="Pa", min=0, display_unit="bar")
        self.T_start = Parameter(T_start, unit="K", min=0)
        self.p_back = Parameter(p_back, unit="Pa", min=0, display_unit="bar")
        self.burn_rate = Signal(burn_rate, unit="kg/s", min=0, doc="Fuel that burns")
        self.opening = Signal(opening, unit="m", doc="Above zero while a port is open")
        self.V = Variable(unit="m3", nominal=1e-3)
        self.p = Variable(unit="Pa", start=self.p_start, display_unit="bar")
        self.T = Variable(unit="K", start=self.T_start, min=0, prefer=True)
        self.m = Variable(unit="kg", nominal=1e-3, min=0, prefer=True)
        self.m_burnt = Variable(unit="kg", start=0, nominal=1e-3, doc="Stoichiometric products")
        self.U = Variable(unit="J", doc="Internal energy")
        self.p_trapped = Discrete(start=self.p_start, unit="Pa", display_unit="bar")
        self.T_trapped = Discrete(start=self.T_start, unit="K")
        self.V_trapped = Discrete(start=self.clearance, unit="m3")
        self.air_trapped = Discrete(start=0.0, unit="kg", doc="Unburnt air in the charge")
        self.inlet, self.exhaust, self.heat = GasPort(gas=AIR), GasPort(), HeatPort()
        self.pistons = [Flange() for _ in range(pistons)]
        self.gas = fuel.flue_gas(self.m_burnt / self.m)

    def _other_species(self) -> tuple[Value, Value]:
        """For a subclass: a further mass flow in, and what it adds to the energy balance."""
        return 0, 0

    def equations(self) -> Equations:
        ports, gas, fuel = (self.inlet, self.exhaust), self.gas, self.fuel
        yield self.V == self.clearance + self.area * sum(piston.s for piston in self.pistons)
        for piston in self.pistons:
            yield piston.f == self.area * (self.p_back - self.p)
        for port in ports:
            yield port.p == self.p
            yield port.h == gas.h(self.T)
        yield self.heat.T == self.T
        yield self.p * self.V == self.m * gas.R * self.T
        yield self.U == self.m * gas.u(self.T)

        other_flow, other_power = self._other_species()
        yield der(self.m) == self.inlet.m_flow + self.exhaust.m_flow + self.burn_rate + other_flow
        carried = gas.burnt * (ca.fmin(self.inlet.m_flow, 0) + self.exhaust.m_flow)
        yield der(self.m_burnt) == (1 + fuel.air_demand) * self.burn_rate + carried
        inflow = sum(port.m_flow * actual_stream(port.h) for port in ports)
        inflow += self.heat.Q + fuel.enthalpy * self.burn_rate + other_power
        heating = self.m * gas.cv(self.T) * der(self.T)
        u_air = AIR.u(self.T)
        mixing = u_air * der(self.m) + (fuel.products.u(self.T) - u_air) * der(self.m_burnt)
        yield heating + mixing == inflow - self.p * der(self.V)

        trapped: dict[Variable, Value] = {
            self.p_trapped: self.p,
            self.T_trapped: self.T,
            self.V_trapped: self.V,
        }
        yield when(self.opening <= 0, {**trapped, self.air_trapped: self.m - self.m_burnt})
        yield require(
            self.m_burnt <= self.m,
            "the cylinder has no air left to burn its fuel. Give less fuel or more charge",
        )

    def initial_equations(self) -> Equations:
        yield self.p == self.p_start


class CycleIntegral(Model):
    """Integrates `u` over time. `y` is the integral over the last whole cycle, and 0 before that.

    A cycle ends each time that `angle` has gained `period`. `nominal` is the typical size of `y`.
    """

    def __init__(
        self, u: Value, angle: Value, *, period: Value = TURN, nominal: float = 1.0
    ) -> None:
        self.u, self.angle = Signal(u), Signal(angle, unit="rad")
        self.period = Parameter(period, unit="rad", min=1e-3, display_unit="deg")
        self.end = Discrete(unit="rad", doc="The angle at which this cycle ends")
        self.running = Variable(start=0, nominal=nominal, doc="Over this cycle so far")
        self.y = Discrete(start=0.0)

    def _rate(self) -> ca.SX:
        return self.u

    def _restart(self) -> Mapping[Variable, Value]:
        return {self.running: 0}

    def equations(self) -> Equations:
        yield der(self.running) == self._rate()
        published = {self.y: self.running, self.end: self.end + self.period}
        yield when(self.angle >= self.end, {**published, **self._restart()})

    def initial_equations(self) -> Equations:
        yield self.end == self.angle + self.period


class CyclePeak(CycleIntegral):
    """The highest `u` of the last whole cycle, as a peak detector with the lag `tau` reads it.

    It reads a smooth peak low by ½ tau² |u″|. An explicit step may be up to twice `tau`.
    """

    def __init__(
        self, u: Value, angle: Value, tau: Value, *, period: Value = TURN, nominal: float = 1.0
    ) -> None:
        super().__init__(u, angle, period=period, nominal=nominal)
        self.tau = Parameter(tau, unit="s", min=1e-9, doc="Time constant of rising")

    def _rate(self) -> ca.SX:
        return ca.fmax(self.u - self.running, 0) / self.tau

    def _restart(self) -> Mapping[Variable, Value]:
        return {self.running: self.u}

    def initial_equations(self) -> Equations:
        yield super().initial_equations()
        yield self.running == self.u
