"""The pilot circuit: small cavities and seats in a metal body, and the pressure reducer.

So little air passes so much metal that it takes the body's temperature, as Chyrva (2018) assumes
in (3.2), (3.11) and (3.17). These parts conserve mass; the heat that they exchange is not tracked.
"""

from __future__ import annotations

import casadi as ca

from ...modelling import (
    Equations,
    Model,
    Parameter,
    Signal,
    Value,
    Variable,
    connect,
    der,
    in_stream,
)
from ..gas import AIR, GasPort, Restriction
from ..gas.ports import P_STANDARD, T_STANDARD
from ..limits import clip
from ..provenance import assume
from ..translational import Damper, Fixed, Flange, Mass, Spring


class Seat(Restriction):
    """A small isothermal throat, whose area is in proportion to its `opening` from 0 to 1."""

    def __init__(self, area: Value, opening: Value, T: Value, *, leak: Value | None = None) -> None:
        super().__init__(transition=5e-3)
        self.area = Signal(area, unit="m2", min=0, doc="Effective area when open")
        self.opening = Signal(opening, unit="1")
        self.leak = None if leak is None else Signal(leak, unit="m2", min=0, doc="Further area")
        self.T = Signal(T, unit="K", min=0, display_unit="degC")

    def effective_area(self) -> ca.SX:
        area = self.area * clip(self.opening, 0, 1)
        return area if self.leak is None else area + self.leak

    def upstream(self) -> tuple[ca.SX, ca.SX]:
        return ca.fmax(self.a.p, self.b.p), self.T

    def outflow(self) -> Equations:
        yield self.a.h == AIR.h(self.T)
        yield self.b.h == AIR.h(self.T)


class Cylinder(Model):
    """Isothermal air on one side of a massless piston, with the surroundings on the other.

    p (V + area s) = m R T. It starts at `precharge` above the surroundings. With None it starts
    at half a bar, or wherever a steady start takes it.
    """

    def __init__(
        self, V: Value, area: Value, p_ambient: Value, T: Value, *, precharge: Value | None = 0.0
    ) -> None:
        self.V = Parameter(V, unit="m3", min=1e-9, doc="Volume with the piston at zero")
        self.area = Parameter(area, unit="m2", doc="Volume gained for each metre of travel")
        self.precharge, m_start = None, None
        if precharge is None:
            m_start = self.V * AIR.density(5e4, T_STANDARD)
        else:
            self.precharge = Parameter(precharge, unit="Pa", min=0, doc="Gauge, at the start")
        self.p_ambient = Signal(p_ambient, unit="Pa", min=0, display_unit="bar")
        self.T = Signal(T, unit="K", min=0, display_unit="degC")
        self.m = Variable(unit="kg", start=m_start, nominal=1e-4, doc="Mass of air")
        self.p = Variable(unit="Pa", start=P_STANDARD, min=0, display_unit="bar")
        self.port, self.flange = GasPort(gas=AIR), Flange()

    def equations(self) -> Equations:
        yield self.p == self.m * AIR.R * self.T / (self.V + self.area * self.flange.s)
        yield der(self.m) == self.port.m_flow
        yield self.port.p == self.p
        yield self.port.h == AIR.h(self.T)
        yield self.flange.f == -(self.p - self.p_ambient) * self.area

    def initial_equations(self) -> Equations:
        if self.precharge is not None:
            yield self.p == self.p_ambient + self.precharge


class Reducer(Model):
    """A pressure reducer from `a` to `b`, after (3.2) to (3.9) of Chyrva (2018).

    The outlet pressure pushes a spool against a spring, and the spool throttles the inlet. It
    shuts at `p_set` above the surroundings, and is fully open 0.4 bar lower. It has no relief.
    Every dimension is assumed.
    """

    def __init__(
        self,
        *,
        p_set: Value = 1.5e5,
        p_ambient: Value = P_STANDARD,
        T: Value = T_STANDARD,
        precharge: Value | None = 0.0,
    ) -> None:
        self.p_set = Parameter(p_set, unit="Pa", min=0, doc="Gauge pressure at no flow (assumed)")
        self.stroke = Parameter(1e-3, unit="m", min=1e-6, doc="Travel of the spool (assumed)")
        self.cavity = Cylinder(20e-6, 1e-4, p_ambient, T, precharge=precharge)
        self.spool = Mass(5e-3, s_start=0, s_min=0, s_max=self.stroke, nominal=1e-3)
        self.body, self.friction = Fixed(), Damper(10.0)
        self.c = Parameter(4000.0, unit="N/m", min=0, doc="Stiffness of the spring (assumed)")
        self.spring = Spring(self.c, preload=self.p_set * self.cavity.area - self.c * self.stroke)
        self.seat = Seat(2e-6, 1 - self.spool.s / self.stroke, T)
        self.a, self.b = GasPort(), GasPort()
        assume(self.cavity.V, self.cavity.area, self.spool.m, self.friction.d, self.seat.area)

    def equations(self) -> Equations:
        yield connect(self.a, self.seat.a)
        yield connect(self.seat.b, self.cavity.port, self.b)
        yield connect(self.body.flange, self.spring.a, self.friction.a)
        yield connect(self.spool.flange, self.spring.b, self.friction.b, self.cavity.flange)


class Tap(Model):
    """A duct from `a` to `b` with a small hole, `pilot`.

    The little air that returns through the hole takes the duct's temperature. A plain junction
    would mix the two, which takes an iteration in every evaluation.
    """

    def __init__(self) -> None:
        self.a, self.b, self.pilot = GasPort(), GasPort(), GasPort()

    def equations(self) -> Equations:
        a, b, pilot = self.a, self.b, self.pilot
        yield a.m_flow + b.m_flow + pilot.m_flow == 0
        yield b.p == a.p
        yield pilot.p == a.p
        yield a.h == in_stream(b.h)
        yield b.h == in_stream(a.h)
        yield pilot.h == in_stream(a.h)
