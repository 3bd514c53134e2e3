"""The liquid port, the limits of a liquid, and the base of the parts that it flows through."""

from __future__ import annotations

import casadi as ca

from ...modelling import (
    Equations,
    Model,
    ModelError,
    Port,
    Value,
    Variable,
    in_stream,
    no_event,
    require,
)
from ..gas.ports import P_STANDARD, T_STANDARD
from .properties import WATER, Liquid

GRAVITY = 9.80665
"""Standard gravity, in m/s²."""

_TRICKLE = 1e-9  # kg/s
_ROUNDING = 0.05  # K, so that a liquid may be used at the very end of its range


class LiquidPort(Port):
    """An absolute pressure, the mass flow into the part, and the enthalpy of liquid that leaves.

    Ports of different `liquid` cannot be joined. With `sensing=True` the port only reads, and
    takes no part in mixing.
    """

    def __init__(self, *, liquid: Liquid = WATER, sensing: bool = False) -> None:
        if not isinstance(liquid, Liquid):
            raise ModelError(f"`liquid` is a Liquid, such as WATER, GLYCOL or OIL, not {liquid!r}.")
        self.medium = liquid
        self.p = Variable(unit="Pa", start=P_STANDARD, display_unit="bar")
        self.m_flow = Variable(unit="kg/s", flow=True, min=0 if sensing else None)
        self.h = Variable(unit="J/kg", stream=True, start=float(liquid.h(T_STANDARD)))


def stays_liquid(liquid: Liquid, T: Value, p: Value, m_flow: Value | None = None) -> Equations:
    """Fails the step where the liquid leaves its range of temperature, or boils.

    A part that stores none gives its `m_flow`, since its T means nothing while it is shut.
    """
    absent = ca.SX(0) if m_flow is None else ca.fabs(m_flow) < _TRICKLE
    inside = ca.logic_and(T >= liquid.T_min - _ROUNDING, T <= liquid.T_max + _ROUNDING)
    yield require(
        ca.logic_or(absent, inside),
        f"the temperature has left the range of {liquid}. To extrapolate its properties, use "
        "liquid.allowing(T_min=..., T_max=...)",
    )
    if liquid.may_cavitate:
        yield require(p >= 0, "the pressure is below zero. To let it cavitate, add a Volume here")
    else:
        yield require(
            p >= (1 - absent) * liquid.vapour_pressure(T),
            f"the pressure is below the vapour pressure, so the {liquid.name} cavitates or boils, "
            "or a tank is drawn empty. Raise the pressure, or use liquid.allowing(cavitation=True)",
        )


class Passage(Model):
    """A part with the liquid ports a and b."""

    def __init__(self, *, liquid: Liquid = WATER) -> None:
        self.liquid = liquid
        self.a, self.b = LiquidPort(liquid=liquid), LiquidPort(liquid=liquid)
        self.m_flow = Variable(unit="kg/s", doc="Mass flow from a to b")
        self.dp = Variable(unit="Pa", display_unit="bar", relative=True, doc="p at a less p at b")

    def equations(self) -> Equations:
        yield self.dp == self.a.p - self.b.p


class TwoPort(Passage):
    """A flow element: it stores no liquid, and exchanges no heat.

    A subclass calls `super().__init__(liquid=liquid)`, yields `super().equations()`, and adds one
    equation for `m_flow`, for which it may read `dp`, `T` and `density`.
    """

    def __init__(self, *, liquid: Liquid = WATER) -> None:
        super().__init__(liquid=liquid)
        self.T = Variable(unit="K", start=T_STANDARD, display_unit="degC", doc="At the inlet")
        self.density = Variable(unit="kg/m3", start=1e3, doc="At the inlet")

    def is_forward(self) -> ca.SX:
        """Whether a is the inlet. That changes only where nothing flows, so it is no event."""
        return no_event(self.dp >= 0)

    def equations(self) -> Equations:
        yield super().equations()
        a, b, forward = self.a, self.b, self.is_forward()
        yield a.m_flow == self.m_flow
        yield b.m_flow == -self.m_flow
        yield a.h == in_stream(b.h)
        yield b.h == in_stream(a.h)
        p = ca.fmax(a.p, b.p)
        yield self.T == self.liquid.T_from_h(ca.if_else(forward, b.h, a.h), p)
        yield self.density == self.liquid.density(self.T, p)
        yield stays_liquid(self.liquid, self.T, ca.fmin(a.p, b.p), self.m_flow)
