"""The boundaries of a liquid network."""

from __future__ import annotations

from ...modelling import Equations, Model, Signal, Value
from ..gas.ports import P_STANDARD, T_STANDARD
from .ports import LiquidPort, stays_liquid
from .properties import WATER, Liquid


class _Source(Model):
    def __init__(self, T: Value, liquid: Liquid) -> None:
        self.liquid = liquid
        self.T = Signal(T, unit="K", min=0, display_unit="degC", doc="Of the liquid that it gives")
        self.port = LiquidPort(liquid=liquid)

    def equations(self) -> Equations:
        yield self.port.h == self.liquid.h(self.T, self.port.p)
        yield stays_liquid(self.liquid, self.T, self.port.p)


class Reservoir(_Source):
    """Liquid in any amount. Its pressure and temperature may be expressions."""

    def __init__(
        self, p: Value = P_STANDARD, T: Value = T_STANDARD, *, liquid: Liquid = WATER
    ) -> None:
        super().__init__(T, liquid)
        self.p = Signal(p, unit="Pa", min=0, display_unit="bar", doc="Absolute pressure")

    def equations(self) -> Equations:
        yield super().equations()
        yield self.port.p == self.p


class MassFlowSource(_Source):
    """Delivers a mass flow, whatever the pressure. A negative one draws liquid."""

    def __init__(self, m_flow: Value, T: Value = T_STANDARD, *, liquid: Liquid = WATER) -> None:
        super().__init__(T, liquid)
        self.m_flow = Signal(m_flow, unit="kg/s", doc="Mass flow out of the port")

    def equations(self) -> Equations:
        yield super().equations()
        yield self.port.m_flow == -self.m_flow
