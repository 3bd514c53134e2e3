"""Parts that hold well-mixed liquid: a closed volume, an open tank and an accumulator."""

from __future__ import annotations

from numbers import Integral

import casadi as ca

from ...modelling import (
    Equations,
    Model,
    ModelError,
    Parameter,
    Signal,
    Value,
    Variable,
    der,
    in_stream,
    no_event,
    require,
)
from ..gas.ports import P_STANDARD, T_STANDARD
from ..thermal import HeatPort
from ..units import ATM
from .ports import GRAVITY, LiquidPort, stays_liquid
from .properties import WATER, Liquid


class _Store(Model):
    """Liquid of one temperature, behind ports of one pressure."""

    def __init__(self, T_start: Value, ports: int, heat_port: bool, liquid: Liquid) -> None:
        if not isinstance(ports, Integral) or ports < 1:
            raise ModelError(f"`ports` is how many the part has, such as 2, not {ports!r}.")
        self.liquid = liquid
        self.ports = [LiquidPort(liquid=liquid) for _ in range(ports)]
        self.heat = HeatPort() if heat_port else None
        self.T_start = Parameter(
            T_start, unit="K", min=1, display_unit="degC", doc="Initial temperature"
        )
        self.T = Variable(unit="K", start=self.T_start, display_unit="degC", doc="Temperature")

    def _at_ports(self, p: ca.SX) -> Equations:
        for port in self.ports:
            yield port.p == p
            yield port.h == self.liquid.h(self.T, p)
        if self.heat is not None:
            yield self.heat.T == self.T

    def _inflow(self) -> ca.SX:
        return sum((port.m_flow for port in self.ports), ca.SX(0))

    def _heating(self) -> ca.SX:
        """The heat, and what inflows bring beyond the enthalpy that is there."""
        brought = (ca.fmax(port.m_flow, 0) * (in_stream(port.h) - port.h) for port in self.ports)
        return sum(brought, ca.SX(0) if self.heat is None else self.heat.Q)


class Volume(_Store):
    """Compressible liquid that fills a closed space: dm/dt = Σ ṁ, dU/dt = Σ ṁ h + Q − p dV/dt.

    Pressure and temperature are the states. If the liquid may cavitate, the pressure stops at the
    vapour pressure, and the liquid that is lacking shows as `void`.

    Args:
        V: The volume. It may be any expression, such as one of a piston's position.
        ports: How many liquid ports it has.
        compliance: The volume that hoses and walls add for each pascal.
        heat_port: Adds the port `heat`, at the liquid's temperature.
    """

    def __init__(
        self,
        V: Value,
        p_start: Value = P_STANDARD,
        T_start: Value = T_STANDARD,
        ports: int = 2,
        *,
        compliance: Value = 0.0,
        heat_port: bool = False,
        liquid: Liquid = WATER,
    ) -> None:
        super().__init__(T_start, ports, heat_port, liquid)
        self.V = Signal(V, unit="m3", min=0, doc="Volume at 1 atm")
        # The derivative of the expression itself needs no constraint to be differentiated.
        self._V = ca.SX(V if isinstance(V, ca.SX) and not V.is_constant() else self.V)
        self.compliance = Parameter(compliance, unit="m3/Pa", min=0, doc="Of the walls, dV/dp")
        self.p_start = Parameter(
            p_start, unit="Pa", min=1, display_unit="bar", doc="Initial pressure"
        )
        self.p = Variable(unit="Pa", start=self.p_start, display_unit="bar", doc="Pressure")
        self.p_filled = (
            Variable(
                unit="Pa",
                start=self.p_start,
                doc="What p would be if the liquid could bear tension",
            )
            if liquid.may_cavitate
            else self.p
        )
        self.m = Variable(unit="kg", doc="Mass of liquid")
        self.void = Variable(unit="1", doc="The share of the volume that vapour fills")

    def equations(self) -> Equations:
        liquid, T, p = self.liquid, self.T, self.p_filled
        yield require(self.V > 0, "the volume V must be above zero")
        yield self._at_ports(self.p)
        yield stays_liquid(liquid, T, self.p)
        V, compression = self._V + self.compliance * (p - ATM), der(p)
        if liquid.may_cavitate:
            yield self.p == ca.fmax(p, liquid.vapour_pressure(T))
            yield require(self.void < 0.9, "the volume has run dry")
            compression *= no_event(p >= self.p)
        mass = liquid.density(T, p) * V
        yield self.m == mass
        yield self.void == 1 - mass / (
            liquid.density(T, self.p) * (V + self.compliance * (self.p - p))
        )
        yield no_event(der(mass)) == self._inflow()
        work = (V - mass * liquid.dh_dp(T)) * compression
        yield mass * liquid.cp(T, self.p) * der(T) == self._heating() + work


class _Vessel(_Store):
    """Holds a varying mass, and may run empty.

    The liquid then retreats into the outlet, and the pressure falls until nothing more leaves. It
    reaches zero when a small `heel` has gone too.
    """

    def __init__(self, T_start: Value, ports: int, heat_port: bool, liquid: Liquid) -> None:
        self.port = LiquidPort(liquid=liquid)
        super().__init__(T_start, ports, heat_port, liquid)
        self.ports[0] = self.port
        self.p = Variable(unit="Pa", start=P_STANDARD, display_unit="bar", doc="At the bottom")

    def _balances(self, m: Variable, heel: ca.SX, p_wet: ca.SX, loss: Value = 0.0) -> Equations:
        yield self._at_ports(self.p + loss)
        yield self.p == p_wet * (1 + ca.fmin(m, 0) / heel)
        yield require(m > -heel, "it is empty, and liquid is still drawn from it")
        yield der(m) == self._inflow()
        yield ca.fmax(m, heel) * self.liquid.cp(self.T, p_wet) * der(self.T) == self._heating()


class Tank(_Vessel):
    """An open tank with upright walls, and its `port` at the bottom: p = p_surface + ρ g level.

    It may run empty, or start so. The outflow then stops.

    Args:
        height: The step fails if the level passes it. By default there is no rim.
        p_surface, gravity: May be expressions, as in flight.
        ports: With more than one, the others are `ports[1]`, `ports[2]` and so on.
        heat_port: Adds the port `heat`, at the liquid's temperature.
    """

    def __init__(
        self,
        area: Value,
        level_start: Value,
        T_start: Value = T_STANDARD,
        *,
        height: Value | None = None,
        p_surface: Value = P_STANDARD,
        gravity: Value = GRAVITY,
        ports: int = 1,
        heat_port: bool = False,
        liquid: Liquid = WATER,
    ) -> None:
        super().__init__(T_start, ports, heat_port, liquid)
        self.area = Parameter(area, unit="m2", min=1e-12, doc="Cross-section")
        self.level_start = Parameter(level_start, unit="m", min=0, doc="Initial level")
        self.height = (
            None if height is None else Parameter(height, unit="m", min=0, doc="Of the rim")
        )
        self.p_surface = Signal(
            p_surface, unit="Pa", min=1, display_unit="bar", doc="Absolute, above the liquid"
        )
        self.gravity = Signal(gravity, unit="m/s2", min=0, doc="Towards the bottom")
        self.level = Variable(unit="m", start=self.level_start, doc="Above the ports")
        m_start = liquid.density(self.T_start) * self.area * self.level_start
        self.m = Variable(unit="kg", start=m_start, doc="Mass of liquid")

    def equations(self) -> Equations:
        per_metre, held = self.liquid.density(self.T) * self.area, ca.fmax(self.m, 0)
        p_bottom = self.p_surface + held * self.gravity / self.area
        yield self._balances(self.m, 1e-4 * per_metre, p_bottom)
        yield self.level == held / per_metre
        yield stays_liquid(self.liquid, self.T, self.p_surface)
        if self.liquid.may_cavitate:
            yield require(self.p_surface >= self.liquid.vapour_pressure(self.T), "the tank boils")
        if self.height is not None:
            yield require(self.level <= self.height, "the tank overflows")


class Accumulator(_Vessel):
    """Liquid against a cushion of gas, p V_gasⁿ = constant. It is also a loop's expansion vessel.

    Below `p_charge` it is empty. The exponent n is 1 for slow changes, and 1.4 for quick ones.
    Its neck loses `p_charge` at a flow that would fill it in 1 ms (assumed), so it may be joined
    straight to a volume.

    Args:
        ports: With more than one, the others are `ports[1]`, `ports[2]` and so on.
    """

    def __init__(
        self,
        V: Value,
        p_charge: Value,
        p_start: Value,
        T_start: Value = T_STANDARD,
        *,
        exponent: Value = 1.4,
        ports: int = 1,
        liquid: Liquid = WATER,
    ) -> None:
        super().__init__(T_start, ports, False, liquid)
        self.V = Parameter(V, unit="m3", min=1e-12, doc="Of the gas, when it is empty")
        self.p_charge = Parameter(
            p_charge, unit="Pa", min=1, display_unit="bar", doc="Absolute, when it is empty"
        )
        self.p_start = Parameter(
            p_start, unit="Pa", min=1, display_unit="bar", doc="Initial pressure"
        )
        self.exponent = Parameter(exponent, unit="1", min=1, max=2, doc="Polytropic exponent n")
        self.filling = Variable(unit="1", doc="The share of V that liquid fills")
        ratio = self.p_start / self.p_charge
        share = 1 - ca.fmax(ratio, 1) ** (-1 / self.exponent) + 1e-3 * ca.fmin(ratio - 1, 0)
        m_start = liquid.density(self.T_start) * self.V * share
        self.m = Variable(unit="kg", start=m_start, doc="Mass of liquid")

    def equations(self) -> Equations:
        full = self.liquid.density(self.T) * self.V
        yield self.filling == ca.fmax(self.m, 0) / full
        yield require(self.filling < 0.99, "the accumulator is full")
        p_gas = self.p_charge * ca.fmax(1 - self.filling, 1e-3) ** -self.exponent
        neck = self.p_charge * 1e-3 * self._inflow() / full
        yield self._balances(self.m, 1e-3 * full, p_gas, neck)
        yield stays_liquid(self.liquid, self.T, self.p)
