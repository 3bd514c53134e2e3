"""A hydraulic cylinder."""

from __future__ import annotations

import math

from ...modelling import Equations, Model, Parameter, Signal, Value, Variable, connect, require
from ..gas.ports import P_STANDARD, T_STANDARD
from ..translational import Flange, Force, Mass
from .ports import LiquidPort
from .properties import WATER, Liquid
from .restrictions import Resistance
from .storage import Volume


class Cylinder(Model):
    """A double-acting cylinder in a fixed housing. Liquid that enters at `a` extends the rod.

    The `flange` is at 0 when the rod is in, and at `stroke` when it is out. The piston has
    inelastic stops there, so give a mass that is joined to it neither stops nor a start value.
    The chambers are the volumes `chamber_a` and `chamber_b`.

    Args:
        rod: Its diameter, on the side of b.
        mass: Of the piston and the rod.
        through_rod: The rod passes through both chambers, which then have the same area.
        dead_length: What is left of each chamber at its stop, lines included, as a length of bore.
        leakage: The volume flow past the piston, for each pascal.
        p_start: One pressure for both chambers, or one for each.
    """

    def __init__(
        self,
        bore: Value,
        rod: Value,
        stroke: Value,
        mass: Value,
        *,
        through_rod: bool = False,
        dead_length: Value = 0.01,
        d: Value = 0.0,
        leakage: Value = 0.0,
        s_start: Value = 0.0,
        p_start: Value | tuple[Value, Value] = P_STANDARD,
        T_start: Value = T_STANDARD,
        p_ambient: Value = P_STANDARD,
        liquid: Liquid = WATER,
    ) -> None:
        self.bore = Parameter(bore, unit="m", min=1e-6, display_unit="mm", doc="Piston's diameter")
        self.rod = Parameter(rod, unit="m", min=0, display_unit="mm", doc="Rod's diameter")
        self.stroke = Parameter(stroke, unit="m", min=1e-6, display_unit="mm", doc="Full travel")
        self.mass = Parameter(mass, unit="kg", min=1e-9, doc="Of the piston and the rod")
        self.dead_length = Parameter(
            dead_length, unit="m", min=1e-6, doc="Dead volume over the bore's area (assumed)"
        )
        self.d = Parameter(d, unit="N.s/m", min=0, doc="Viscous friction")
        self.leakage = Parameter(leakage, unit="m3/(s.Pa)", min=0, doc="Past the piston")
        self.s_start = Parameter(s_start, unit="m", min=0, doc="Initial position")
        self.T_start = Parameter(
            T_start, unit="K", min=1, display_unit="degC", doc="Initial temperature"
        )
        self.p_ambient = Signal(p_ambient, unit="Pa", min=0, display_unit="bar", doc="On the rod")
        whole, ring = math.pi / 4 * self.bore**2, math.pi / 4 * (self.bore**2 - self.rod**2)
        self.area_a = Parameter(ring if through_rod else whole, unit="m2", doc="On the side of a")
        self.area_b = Parameter(ring, unit="m2", doc="On the side of b")

        self.piston = Mass(
            self.mass, s_start=self.s_start, s_min=0, s_max=self.stroke, nominal=0.01
        )
        self.piston.v.nominal = 0.1  # also keeps it the state where a further mass is joined
        s, dead = self.piston.s, whole * self.dead_length
        p_a, p_b = p_start if isinstance(p_start, tuple | list) else (p_start, p_start)
        V_a, V_b = dead + self.area_a * s, dead + self.area_b * (self.stroke - s)
        self.chamber_a = Volume(V_a, p_a, self.T_start, liquid=liquid)
        self.chamber_b = Volume(V_b, p_b, self.T_start, liquid=liquid)
        self.gap = Resistance(1e5 * self.leakage, 1e5, linear=1.0, liquid=liquid)
        self.f = Variable(unit="N", doc="Force of the pressures, outwards")
        self.push = Force(self.f - self.d * self.piston.v)
        self.a, self.b = LiquidPort(liquid=liquid), LiquidPort(liquid=liquid)
        self.flange = Flange()

    def equations(self) -> Equations:
        yield require(self.rod < self.bore, "the rod must be thinner than the bore")
        yield require(self.s_start <= self.stroke, "s_start must lie within the stroke")
        yield connect(self.a, self.chamber_a.ports[0])
        yield connect(self.b, self.chamber_b.ports[0])
        yield connect(self.chamber_a.ports[1], self.gap.a)
        yield connect(self.gap.b, self.chamber_b.ports[1])
        yield connect(self.flange, self.piston.flange, self.push.flange)
        p_a, p_b = self.chamber_a.p - self.p_ambient, self.chamber_b.p - self.p_ambient
        yield self.f == self.area_a * p_a - self.area_b * p_b
