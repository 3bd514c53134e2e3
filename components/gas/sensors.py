"""Sensors that do not disturb the gas."""

from __future__ import annotations

import casadi as ca

from ...modelling import Equations, Value, Variable, in_stream
from ..lagging import Lagging
from .ports import P_STANDARD, T_STANDARD, GasPort, TwoPort
from .properties import AIR, Gas


class _Tapping(Lagging):
    """A sensor at a junction, through which nothing flows."""

    def __init__(self, tau: Value, gas: Gas | None = None) -> None:
        self._declare_lag(tau)
        self.port = GasPort(gas=gas, sensing=True)

    def equations(self) -> Equations:
        yield self.port.m_flow == 0
        yield self.port.h == in_stream(self.port.h)
        yield self._lag()


class PressureSensor(_Tapping):
    """Reads the absolute pressure at its port as `p`, with the time constant `tau`."""

    def __init__(self, tau: Value = 0.0) -> None:
        super().__init__(tau)
        self.p = Variable(unit="Pa", start=P_STANDARD, display_unit="bar", doc="Reading")

    def _reading(self) -> tuple[Variable, ca.SX]:
        return self.p, self.port.p


class TemperatureSensor(_Tapping):
    """Reads the total temperature of the gas that arrives at its junction as `T`.

    To read a volume's own temperature, give the sensor a port of the volume to itself.
    """

    def __init__(self, tau: Value = 0.0, *, gas: Gas = AIR) -> None:
        super().__init__(tau, gas)
        self.gas = gas
        self.T = Variable(unit="K", start=T_STANDARD, display_unit="degC", doc="Reading")

    def _reading(self) -> tuple[Variable, ca.SX]:
        return self.T, self.gas.T_from_h(in_stream(self.port.h))


class FlowSensor(TwoPort, Lagging):
    """Reads the mass flow from a to b as `reading`, with no loss of pressure."""

    def __init__(self, tau: Value = 0.0, *, gas: Gas = AIR) -> None:
        super().__init__(gas=gas)
        self._declare_lag(tau)
        self.reading = Variable(unit="kg/s", doc="Reading")

    def _reading(self) -> tuple[Variable, ca.SX]:
        return self.reading, self.m_flow

    def equations(self) -> Equations:
        yield super().equations()
        yield self.a.p == self.b.p
        yield self._lag()
