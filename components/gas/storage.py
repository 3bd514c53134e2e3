"""Where gas comes from, and where it is stored."""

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
    actual_stream,
    der,
    require,
)
from ..thermal import HeatPort
from .ports import P_STANDARD, T_STANDARD, GasPort
from .properties import AIR, Gas

_SMALL = 1e-6  # m³


class Reservoir(Model):
    """Gas at rest, in any amount. Its pressure and temperature may be expressions."""

    def __init__(self, p: Value = P_STANDARD, T: Value = T_STANDARD, *, gas: Gas = AIR) -> None:
        self.gas = gas
        self.p = Signal(p, unit="Pa", min=0, display_unit="bar", doc="Absolute pressure")
        self.T = Signal(T, unit="K", min=0, display_unit="degC")
        self.port = GasPort(gas=gas)

    def equations(self) -> Equations:
        yield self.port.p == self.p
        yield self.port.h == self.gas.h(self.T)


class MassFlowSource(Model):
    """Delivers a mass flow at a total temperature, whatever the pressure. Negative draws gas."""

    def __init__(self, m_flow: Value, T: Value = T_STANDARD, *, gas: Gas = AIR) -> None:
        self.gas = gas
        self.m_flow = Signal(m_flow, unit="kg/s", doc="Mass flow out of the port")
        self.T = Signal(T, unit="K", min=0, display_unit="degC")
        self.port = GasPort(gas=gas)

    def equations(self) -> Equations:
        yield self.port.m_flow == -self.m_flow
        yield self.port.h == self.gas.h(self.T)


class Volume(Model):
    """Well-mixed gas at rest: dm/dt = Σ ṁ and dU/dt = Σ ṁ h + Q − p dV/dt.

    Mass and energy are the states, so a network conserves both to rounding.

    Args:
        V: The volume. It may be any expression, such as one of a piston's position.
        ports: How many gas ports it has.
        heat_port: Adds the port `heat`, at the gas's temperature.
    """

    def __init__(
        self,
        V: Value,
        p_start: Value = P_STANDARD,
        T_start: Value = T_STANDARD,
        ports: int = 2,
        *,
        heat_port: bool = False,
        gas: Gas = AIR,
    ) -> None:
        if not isinstance(ports, Integral) or ports < 0:
            raise ModelError(f"A Volume's `ports` is how many it has, such as 2, not {ports!r}.")
        self.gas = gas
        self.ports = [GasPort(gas=gas) for _ in range(ports)]
        self.V = Signal(V, unit="m3", min=0, doc="Volume")
        self.p_start = Parameter(p_start, unit="Pa", min=1e-3, display_unit="bar")
        self.T_start = Parameter(T_start, unit="K", min=1, display_unit="degC")
        self.p = Variable(unit="Pa", start=self.p_start, initial=True, min=0, display_unit="bar")
        self.T = Variable(unit="K", start=self.T_start, initial=True, min=0, display_unit="degC")
        # The starts of m and U only scale their tolerances, for which too small a size is safe.
        may_vary = isinstance(V, ca.SX) and not isinstance(V, Parameter)
        typical = AIR if isinstance(gas.R, ca.SX) else gas  # its composition may vary too
        m_start = typical.density(self.p_start, self.T_start) * (_SMALL if may_vary else self.V)
        self.m = Variable(unit="kg", start=m_start, doc="Mass of gas")
        self.U = Variable(unit="J", start=m_start * typical.u(self.T_start), doc="Internal energy")
        self.heat = HeatPort() if heat_port else None

    def equations(self) -> Equations:
        gas = self.gas
        yield require(self.V > 0, "the volume V must be above zero")
        yield self.T == gas.T_from_u(self.U / self.m)
        yield self.p == self.m * gas.R * self.T / self.V
        for port in self.ports:
            yield port.p == self.p
            yield port.h == self.U / self.m + gas.R * self.T
        power = sum((port.m_flow * actual_stream(port.h) for port in self.ports), ca.SX(0))
        if self.heat is not None:
            yield self.heat.T == self.T
            power += self.heat.Q
        yield der(self.m) == sum(port.m_flow for port in self.ports)
        yield der(self.U) == power - self.p * der(self.V)
