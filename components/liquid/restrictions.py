"""Orifices and valves: flow elements that throttle the liquid."""

from __future__ import annotations

import math

import casadi as ca

from ...modelling import Equations, Model, Parameter, Signal, Value, Variable, in_stream, no_event
from ..gas.dynamics import signed_root
from ..limits import clip
from .ports import LiquidPort, TwoPort, stays_liquid
from .properties import WATER, Liquid

TRANSITION = 1.0
"""The default Δp, in Pa, below which a flow law turns from a square root into a straight line."""

_CREEPING = 10.0  # the Reynolds number of a jet at which viscosity takes over (assumed)


def jet_flow(area: Value, dp: Value, density: Value, viscosity: Value, transition: Value) -> ca.SX:
    """The mass flow of a jet, A √(2 ρ Δp) with the sign of Δp. A creeping flow is linear in Δp."""
    creeping = (_CREEPING * viscosity) ** 2 * math.pi / (8 * density * (area + 1e-14))
    return area * ca.sqrt(2 * density) * signed_root(dp, transition + creeping)


class Restriction(TwoPort):
    """An opening behind which the jet's speed is lost: ṁ = A √(2 ρ Δp), in both directions.

    Below a Reynolds number of about 10 (assumed), as in cold oil, the flow is linear in Δp. A
    subclass gives `effective_area`.
    """

    def __init__(self, *, transition: Value = TRANSITION, liquid: Liquid = WATER) -> None:
        super().__init__(liquid=liquid)
        self.transition = Parameter(
            transition, unit="Pa", min=1e-6, doc="Δp below which flow is linear in Δp"
        )

    def effective_area(self) -> ca.SX:
        """The area of the jet."""
        raise NotImplementedError(f"{type(self).__name__} must define effective_area().")

    def equations(self) -> Equations:
        yield super().equations()
        area, viscosity = ca.fmax(self.effective_area(), 0), self.liquid.viscosity(self.T)
        yield self.m_flow == jet_flow(area, self.dp, self.density, viscosity, self.transition)


class Orifice(Restriction):
    """A hole: ṁ = Cd A √(2 ρ Δp). Area and Cd may be expressions; no area means shut."""

    def __init__(
        self,
        area: Value,
        Cd: Value = 1.0,
        *,
        transition: Value = TRANSITION,
        liquid: Liquid = WATER,
    ) -> None:
        super().__init__(transition=transition, liquid=liquid)
        self.area = Signal(area, unit="m2", min=0, doc="Geometric area, when fully open")
        self.Cd = Signal(Cd, unit="1", min=0, doc="Discharge coefficient, 0.6 for a sharp edge")

    def effective_area(self) -> ca.SX:
        return self.Cd * self.area


class CheckValve(Orifice):
    """Passes liquid from a to b only.

    It has no inertia: its area grows linearly from nothing at the pressure difference `dp_crack`
    to the whole at `dp_crack + dp_stroke`. Shut means no flow at all.
    """

    def __init__(
        self,
        area: Value,
        Cd: Value = 1.0,
        *,
        dp_crack: Value = 0.0,
        dp_stroke: Value = 2000.0,
        liquid: Liquid = WATER,
    ) -> None:
        super().__init__(area, Cd, liquid=liquid)
        self.dp_crack = Signal(
            dp_crack, unit="Pa", min=0, display_unit="bar", doc="Δp at which it starts to open"
        )
        self.dp_stroke = Signal(
            dp_stroke, unit="Pa", min=1e-3, display_unit="bar", doc="Further Δp that opens it fully"
        )
        self.opening = Variable(unit="1", doc="0 when shut, 1 when open")

    def effective_area(self) -> ca.SX:
        return super().effective_area() * self.opening

    def equations(self) -> Equations:
        yield super().equations()
        yield self.opening == clip((self.dp - self.dp_crack) / self.dp_stroke, 0, 1)


class ReliefValve(CheckValve):
    """Limits the pressure at a to about `dp_crack` above that at b, which may be an expression.

    It is fully open `dp_stroke` higher. By default that is 5 % of `dp_crack` (assumed).
    """

    def __init__(
        self,
        area: Value,
        dp_crack: Value,
        Cd: Value = 1.0,
        *,
        dp_stroke: Value | None = None,
        liquid: Liquid = WATER,
    ) -> None:
        stroke = 0.05 * dp_crack + 1 if dp_stroke is None else dp_stroke
        super().__init__(area, Cd, dp_crack=dp_crack, dp_stroke=stroke, liquid=liquid)


class ControlValve(Orifice):
    """A valve whose `opening` may be an expression. Cd A is 1.964e-5 m² for each m³/h of Kv.

    Args:
        rangeability: Without it, the area is linear in the opening. With R, the valve is of equal
            percentage, A R^(opening − 1), and is pinched shut over the last 1 % of its stroke.
        leakage: The share of the area that is left when it is shut.
    """

    def __init__(
        self,
        area: Value,
        opening: Value,
        Cd: Value = 1.0,
        *,
        rangeability: Value | None = None,
        leakage: Value = 0.0,
        liquid: Liquid = WATER,
    ) -> None:
        super().__init__(area, Cd, liquid=liquid)
        self.opening = Signal(opening, unit="1", doc="Shut at 0 or less, open at 1 or more")
        self.leakage = Parameter(
            leakage, unit="1", min=0, max=1, doc="Share of the area, when shut"
        )
        self.rangeability = None
        if rangeability is not None:
            self.rangeability = Parameter(
                rangeability, unit="1", min=1, doc="Largest over smallest controlled area"
            )

    def effective_area(self) -> ca.SX:
        share = clip(self.opening, 0, 1)
        if self.rangeability is not None:
            share = self.rangeability ** (share - 1) * ca.fmin(100 * share, 1)
        return super().effective_area() * (self.leakage + (1 - self.leakage) * share)


class Resistance(TwoPort):
    """A filter, cooler or fitting that loses `dp_design` at the volume flow `flow_design`.

    The share `linear` of that loss is in proportion to the flow, and the rest to its square.
    Neither follows the temperature.
    """

    def __init__(
        self, flow_design: Value, dp_design: Value, *, linear: Value = 0.0, liquid: Liquid = WATER
    ) -> None:
        super().__init__(liquid=liquid)
        self.flow_design = Parameter(flow_design, unit="m3/s", min=0, doc="A volume flow")
        self.dp_design = Parameter(dp_design, unit="Pa", min=1e-6, doc="The loss at that flow")
        self.linear = Parameter(linear, unit="1", min=0, max=1, doc="Its share that is linear")

    def equations(self) -> Equations:
        yield super().equations()
        x, linear = self.dp / self.dp_design, ca.fmax(self.linear, 1e-3)  # a finite slope at zero
        flow = 2 * x / (linear + ca.sqrt(linear**2 + 4 * (1 - linear) * ca.fabs(x)))
        yield self.m_flow == self.density * self.flow_design * flow


class SpoolValve(Model):
    """A four-way valve, shut at its centre, whose `position` from −1 to 1 may be an expression.

    Above 0 it joins `supply` to `a`, and `b` to `drain`. Below 0 it swaps a and b. Each of its
    four edges is an orifice. The spool has no dynamics: pass its command through a `Lag`.

    Args:
        area: Of each edge, at full stroke.
        lap: The share of the stroke before an edge opens. If negative, all are open at the centre.
        leakage: The share of the area that a shut edge leaves.
    """

    def __init__(
        self,
        area: Value,
        position: Value,
        Cd: Value = 1.0,
        *,
        lap: Value = 0.0,
        leakage: Value = 0.0,
        liquid: Liquid = WATER,
    ) -> None:
        self.liquid = liquid
        self.area = Parameter(area, unit="m2", min=0, doc="Of each edge, at full stroke")
        self.position = Signal(position, unit="1", doc="Values beyond −1 and 1 act as these")
        self.Cd = Parameter(Cd, unit="1", min=0, doc="Discharge coefficient")
        self.lap = Parameter(
            lap, unit="1", min=-1, max=0.9, doc="Overlap, as a share of the stroke"
        )
        self.leakage = Parameter(
            leakage, unit="1", min=0, max=1, doc="Share of the area, when shut"
        )
        self.supply, self.drain = LiquidPort(liquid=liquid), LiquidPort(liquid=liquid)
        self.a, self.b = LiquidPort(liquid=liquid), LiquidPort(liquid=liquid)

    def equations(self) -> Equations:
        liquid, ring = self.liquid, [self.supply, self.a, self.drain, self.b]
        flows = []  # from each port to the next in the ring
        for i, (here, there) in enumerate(zip(ring, ring[1:] + ring[:1], strict=True)):
            share = clip(((-1) ** i * self.position - self.lap) / (1 - self.lap), 0, 1)
            area = self.Cd * self.area * (self.leakage + (1 - self.leakage) * share)
            p, dp = ca.fmax(here.p, there.p), here.p - there.p
            h = ca.if_else(no_event(dp >= 0), in_stream(here.h), in_stream(there.h))
            T = liquid.T_from_h(h, p)
            flows.append(jet_flow(area, dp, liquid.density(T, p), liquid.viscosity(T), TRANSITION))
            yield stays_liquid(liquid, T, ca.fmin(here.p, there.p), flows[-1])
        for i, port in enumerate(ring):
            before, after = ca.fmax(flows[i - 1], 0) + 1e-12, ca.fmax(-flows[i], 0) + 1e-12
            arriving = before * in_stream(ring[i - 1].h) + after * in_stream(ring[i - 3].h)
            yield port.m_flow == flows[i] - flows[i - 1]
            yield port.h == arriving / (before + after)
