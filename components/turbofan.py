"""A turbofan, as a source of bleed air."""

from __future__ import annotations

import casadi as ca

from ..modelling import Equations, Model, Parameter, Signal, Value, Variable
from .blocks import Lag
from .provenance import assume
from .units import CELSIUS, KGF_CM2

__all__ = ["CompressorStage", "Turbofan"]


class CompressorStage(Model):
    """The total state `p`, `T` at one stage of a compressor, through a design point.

    The rise of temperature over the inlet's grows with the square of corrected speed, and the
    polytropic efficiency is that of the design point. Bleeding air does not lower the pressure.

    Args:
        speed: Corrected, over that of the design point.
        p_ratio, T_ratio: Stage over inlet, at the design point.
    """

    def __init__(
        self, p_inlet: Value, T_inlet: Value, speed: Value, p_ratio: Value, T_ratio: Value
    ) -> None:
        self.p_inlet = Signal(p_inlet, unit="Pa", display_unit="bar")
        self.T_inlet = Signal(T_inlet, unit="K", display_unit="degC")
        self.speed = Signal(speed, unit="1")
        self.p_ratio = Parameter(p_ratio, unit="1", min=1.001, doc="At the design point")
        self.T_ratio = Parameter(T_ratio, unit="1", min=1.001, doc="At the design point")
        self.p = Variable(unit="Pa", start=5e5, display_unit="bar")
        self.T = Variable(unit="K", start=500, display_unit="degC")

    def equations(self) -> Equations:
        heating = 1 + (self.T_ratio - 1) * self.speed**2
        yield self.T == self.T_inlet * heating
        yield self.p == self.p_inlet * heating ** (ca.log(self.p_ratio) / ca.log(self.T_ratio))


class Turbofan(Model):
    """The stages `low` and `high`, and the fan's pressure ratio, as they follow the throttle.

    The throttle asks for a corrected speed between `idle` and 1, which the spool follows with a
    lag. Above an inlet temperature of `T_rated`, the true speed is held instead. The defaults pass
    through the point of Chyrva (2018, §4.10) at 5000 m and −10 °C, taken as 120 m/s and
    `design_throttle`. The laws are assumed, and give neither thrust nor fuel.

    Args:
        p_inlet, T_inlet: Total.
        throttle: From 0 at idle to 1.
    """

    def __init__(self, p_inlet: Value, T_inlet: Value, throttle: Value) -> None:
        self.p_inlet = Signal(p_inlet, unit="Pa", min=0, display_unit="bar", doc="Total")
        self.T_inlet = Signal(T_inlet, unit="K", min=0, display_unit="degC", doc="Total")
        self.throttle = Signal(throttle, unit="1", min=0, max=1)
        self.idle = Parameter(0.65, unit="1", min=0.1, max=1, doc="Corrected speed (assumed)")
        self.T_rated = _temperature(CELSIUS + 15, "Up to which it gives full speed (assumed)")
        self.design_throttle = Parameter(0.9, unit="1", min=0, max=1, doc="Assumed")
        self.design_fan_ratio = Parameter(1.55, unit="1", min=1, doc="Of pressures (assumed)")
        self.design_p_inlet = _pressure(59_347.0, "Total, at the design point")
        self.design_T_inlet = _temperature(270.3165, "Total, at the design point")
        self.design_p_low = _pressure(7.5 * KGF_CM2, "Absolute")
        self.design_T_low = _temperature(CELSIUS + 348, "Of the low stage")
        self.design_p_high = _pressure(15 * KGF_CM2, "Absolute")
        self.design_T_high = _temperature(CELSIUS + 446, "Of the high stage")

        rating = ca.sqrt(ca.fmin(self.T_rated / self.T_inlet, 1))
        self.spool = Lag(rating * self._asked(self.throttle), 2.0, nominal=1)
        assume(self.spool.T)
        speed = self.spool.y / self._asked(self.design_throttle)
        self.low, self.high = (
            CompressorStage(
                self.p_inlet, self.T_inlet, speed, p / self.design_p_inlet, T / self.design_T_inlet
            )
            for p, T in (
                (self.design_p_low, self.design_T_low),
                (self.design_p_high, self.design_T_high),
            )
        )
        self.fan_ratio = Signal(
            1 + (self.design_fan_ratio - 1) * speed**2, unit="1", doc="Of pressures"
        )

    def _asked(self, throttle: ca.SX) -> ca.SX:
        return self.idle + (1 - self.idle) * throttle


def _pressure(value: float, doc: str) -> Parameter:
    return Parameter(value, unit="Pa", min=1, display_unit="bar", doc=doc)


def _temperature(value: float, doc: str) -> Parameter:
    return Parameter(value, unit="K", min=100, display_unit="degC", doc=doc)
