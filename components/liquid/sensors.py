"""Sensors that do not disturb the liquid. Each has the time constant `tau`, and starts settled."""

from __future__ import annotations

import casadi as ca

from ...modelling import Equations, Value, Variable, in_stream
from ..gas.ports import P_STANDARD, T_STANDARD
from ..lagging import Lagging
from .ports import LiquidPort, Passage
from .properties import WATER, Liquid


class _Tapping(Lagging):
    def __init__(self, tau: Value, liquid: Liquid) -> None:
        self._declare_lag(tau)
        self.liquid = liquid
        self.port = LiquidPort(liquid=liquid, sensing=True)

    def equations(self) -> Equations:
        yield self._lag()
        yield self.port.m_flow == 0
        yield self.port.h == in_stream(self.port.h)


class PressureSensor(_Tapping):
    """Reads the absolute pressure at its port as `p`, with the time constant `tau`."""

    def __init__(self, tau: Value = 0.0, *, liquid: Liquid = WATER) -> None:
        super().__init__(tau, liquid)
        self.p = Variable(unit="Pa", start=P_STANDARD, display_unit="bar", doc="Reading")

    def _reading(self) -> tuple[Variable, ca.SX]:
        return self.p, self.port.p


class TemperatureSensor(_Tapping):
    """Reads the temperature of the liquid that arrives at its junction as `T`.

    To read that of a tank or volume, give the sensor one of its ports to itself.
    """

    def __init__(self, tau: Value = 0.0, *, liquid: Liquid = WATER) -> None:
        super().__init__(tau, liquid)
        self.T = Variable(unit="K", start=T_STANDARD, display_unit="degC", doc="Reading")

    def _reading(self) -> tuple[Variable, ca.SX]:
        return self.T, self.liquid.T_from_h(self.port.h, self.port.p)


class FlowSensor(Passage, Lagging):
    """Reads the mass flow from a to b as `reading`, with no loss of pressure."""

    def __init__(self, tau: Value = 0.0, *, liquid: Liquid = WATER) -> None:
        super().__init__(liquid=liquid)
        self._declare_lag(tau)
        self.reading = Variable(unit="kg/s", doc="Reading")

    def equations(self) -> Equations:
        yield super().equations()
        yield self._lag()
        yield self.a.p == self.b.p
        yield self.a.m_flow == self.m_flow
        yield self.b.m_flow == -self.m_flow
        yield self.a.h == in_stream(self.b.h)
        yield self.b.h == in_stream(self.a.h)

    def _reading(self) -> tuple[Variable, ca.SX]:
        return self.reading, self.m_flow
