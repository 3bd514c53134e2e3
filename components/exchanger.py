"""A heat exchanger that is sized by its conductance, between gases or liquids."""

from __future__ import annotations

from typing import Literal, get_args

import casadi as ca

from ..modelling import (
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
from .gas import AIR, Gas, GasPort
from .gas.dynamics import nozzle_flux
from .gas.ports import T_STANDARD
from .liquid import Liquid, LiquidPort
from .liquid.ports import stays_liquid
from .liquid.restrictions import TRANSITION, jet_flow

__all__ = ["HeatExchanger"]

Arrangement = Literal["counterflow", "parallel", "crossflow"]

_STAGNANT = 0.01  # of UA: the capacity rate below which a stream counts as standing


class _Side(Model):
    """One stream. It leaves at the temperature `T` of its half of the core."""

    def __init__(self, medium: Gas | Liquid, area: Value | None, T_start: Value) -> None:
        if not isinstance(medium, Gas | Liquid):
            raise ModelError(f"A side's medium is a gas or a liquid, such as AIR, not {medium!r}.")
        self.medium = medium
        self.a, self.b = (
            GasPort(gas=medium) if isinstance(medium, Gas) else LiquidPort(liquid=medium)
            for _ in "ab"
        )
        self.area = None
        if area is not None:
            self.area = Parameter(area, unit="m2", min=0, doc="Of the orifice with the same loss")
        self.m_flow = Variable(unit="kg/s", doc="Mass flow from a to b")
        self.dp = Variable(unit="Pa", display_unit="bar", relative=True, doc="p at a less p at b")
        self.T_in = Variable(unit="K", start=T_start, display_unit="degC", doc="At the inlet")
        self.T = Variable(unit="K", start=T_start, display_unit="degC", doc="At the outlet")
        self.capacity = Variable(unit="W/K", doc="ṁ cp, with the sign of the flow")

    def equations(self) -> Equations:
        medium, a, b = self.medium, self.a, self.b
        # The inlet changes sides only where nothing flows.
        forward = no_event((self.m_flow if self.area is None else self.dp) >= 0)
        h_in = ca.if_else(forward, in_stream(a.h), in_stream(b.h))
        p_in, p_out = (a.p, a.p) if self.area is None else (ca.fmax(a.p, b.p), ca.fmin(a.p, b.p))
        yield a.m_flow == self.m_flow
        yield b.m_flow == -self.m_flow
        yield self.dp == a.p - b.p
        if isinstance(medium, Gas):
            yield [port.h == medium.h(self.T) for port in (a, b)]
            yield self.T_in == medium.T_from_h(h_in)
        else:
            yield [port.h == medium.h(self.T, port.p) for port in (a, b)]
            yield self.T_in == medium.T_from_h(h_in, p_in)
            yield stays_liquid(medium, self.T, p_out)
        yield a.p == b.p if self.area is None else self.m_flow == self._flow(self.area, p_in)
        yield self.capacity == self.m_flow * medium.cp((self.T_in + self.T) / 2)

    def _flow(self, area: ca.SX, p_in: ca.SX) -> ca.SX:
        medium, T = self.medium, self.T_in
        if isinstance(medium, Gas):
            return area * nozzle_flux(p_in, T, self.dp, gas=medium)
        return jet_flow(area, self.dp, medium.density(T, p_in), medium.viscosity(T), TRANSITION)

    def heating(self) -> ca.SX:
        """The enthalpy that the stream brings, less what it takes away."""
        forward, backward = ca.fmax(self.m_flow, 0), ca.fmax(-self.m_flow, 0)
        a, b = self.a.h, self.b.h
        return forward * (in_stream(a) - b) + backward * (in_stream(b) - a)


class HeatExchanger(Model):
    """Two streams, `hot` and `cold`, each with the ports a and b: Q = ε C_min (T_hot − T_cold).

    The temperatures are those at the inlets, and the effectiveness ε follows from UA/C_min. Each
    stream leaves at the temperature `T` of its half of the core. These two are states, so the
    exchanger makes no algebraic loop. Either stream may be the warmer, stop or reverse. One that
    stands takes on the other's temperature.

    Args:
        UA: The conductance. It may be an expression, or None for an equation of the parent.
        hot, cold: The gas or liquid of each side.
        arrangement: "counterflow" or "parallel" with both streams from a to b, and the other if
            one reverses; or "crossflow", with both unmixed and ε within 0.02 up to UA/C_min = 5.
        C: The heat capacity of the core and its contents. The default of 10 s times UA is
            assumed, and needs a constant UA.
        hot_area, cold_area: Makes the side a flow element, which loses as much pressure as an
            orifice of this area, ṁ/√(2 ρ Δp). Without it the side loses none.
    """

    def __init__(
        self,
        UA: Value | None,
        *,
        hot: Gas | Liquid = AIR,
        cold: Gas | Liquid = AIR,
        arrangement: Arrangement = "counterflow",
        C: Value | None = None,
        hot_area: Value | None = None,
        cold_area: Value | None = None,
        T_start: Value = T_STANDARD,
    ) -> None:
        if arrangement not in get_args(Arrangement):
            known = ", ".join(map(repr, get_args(Arrangement)))
            raise ModelError(f"An exchanger's arrangement is one of {known}, not {arrangement!r}.")
        self._arrangement = arrangement
        self.UA = Signal(UA, unit="W/K", min=0, doc="Conductance between the streams")
        if C is None and (UA is None or (isinstance(UA, ca.SX) and not isinstance(UA, Parameter))):
            raise ModelError("An exchanger whose UA is an expression needs its heat capacity C.")
        self.C = Parameter(
            10 * self.UA if C is None else C, unit="J/K", min=0, doc="Of the core and its contents"
        )
        self.T_start = Parameter(
            T_start, unit="K", min=1, display_unit="degC", doc="Initial temperature"
        )
        self.hot = _Side(hot, hot_area, self.T_start)
        self.cold = _Side(cold, cold_area, self.T_start)
        self.Q = Variable(unit="W", doc="Heat from the hot side to the cold")

    def equations(self) -> Equations:
        hot, cold, UA = self.hot, self.cold, ca.fmax(self.UA, 1e-9)
        least = ca.fmin(ca.fabs(hot.capacity), ca.fabs(cold.capacity))
        standing = ca.fmax(UA - least / _STAGNANT, 0)
        passing = UA * self._share(hot.capacity / UA, cold.capacity / UA)
        yield require(self.C > 0, "the heat capacity C must be above zero")
        yield self.Q == passing * (hot.T_in - cold.T_in) + standing * (hot.T - cold.T)
        yield self.C / 2 * der(hot.T) == hot.heating() - self.Q
        yield self.C / 2 * der(cold.T) == cold.heating() + self.Q

    def _share(self, hot: ca.SX, cold: ca.SX) -> ca.SX:
        """ε C_min/UA, from the signed capacity rates over UA. It is zero if either is."""
        least = ca.fmin(ca.fabs(hot), ca.fabs(cold))
        ntu = 1 / (least + 1e-9)
        ratio = (least + 1e-9) / (ca.fmax(ca.fabs(hot), ca.fabs(cold)) + 1e-9)
        if self._arrangement == "crossflow":
            return -least * ca.expm1(ntu**0.22 / ratio * ca.expm1(-ratio * ntu**0.78))
        # One formula holds for both, and has no 0/0 at equal rates.
        counter = no_event((hot * cold if self._arrangement == "counterflow" else -hot * cold) >= 0)
        spread = ca.if_else(counter, 1 - ratio, 1 + ratio) + 1e-9
        return 2 * least / (1 + ratio + spread / ca.tanh(ntu * spread / 2))
