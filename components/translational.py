"""Mechanics along a line. Positions and forces are positive in one common direction."""

from __future__ import annotations

from ..modelling import (
    Equations,
    Model,
    Parameter,
    Port,
    Signal,
    Value,
    Variable,
    der,
    require,
    stop,
    stuck,
)
from .contact_laws import contact_force, dry_friction, ordered_limits

__all__ = [
    "Contact",
    "Damper",
    "Fixed",
    "Flange",
    "Force",
    "ForceSensor",
    "Friction",
    "Mass",
    "MotionSensor",
    "Speed",
    "Spring",
]


class Flange(Port):
    """A position, and the force that acts on the component there."""

    def __init__(self) -> None:
        self.s = Variable(unit="m")
        self.f = Variable(unit="N", flow=True)


class Fixed(Model):
    """Holds its flange at a position."""

    def __init__(self, s: Value = 0.0) -> None:
        self.s = Parameter(s, unit="m")
        self.flange = Flange()

    def equations(self) -> Equations:
        yield self.flange.s == self.s


class Mass(Model):
    """A point mass, m dv/dt = f, with inelastic stops at `s_min` and `s_max` if they are given.

    Of rigidly joined bodies, give start values and stops to one; the others follow it. With none
    given, they start at rest at zero. `nominal` is the typical travel, which scales tolerances.
    """

    def __init__(
        self,
        m: Value,
        *,
        s_start: Value | None = None,
        v_start: Value | None = None,
        s_min: Value | None = None,
        s_max: Value | None = None,
        nominal: float | None = None,
    ) -> None:
        self.m = Parameter(m, unit="kg", min=0, doc="Mass")
        self.s_start = None if s_start is None else Parameter(s_start, unit="m")
        self.v_start = None if v_start is None else Parameter(v_start, unit="m/s")
        self.s_min = None if s_min is None else Parameter(s_min, unit="m", doc="Lower stop")
        self.s_max = None if s_max is None else Parameter(s_max, unit="m", doc="Upper stop")
        leads = any(given is not None for given in (s_start, v_start, s_min, s_max))
        self.s = Variable(unit="m", start=self.s_start, prefer=leads, nominal=nominal)
        self.v = Variable(unit="m/s", start=self.v_start, prefer=leads)
        self.flange = Flange()

    def equations(self) -> Equations:
        yield require(self.m > 0, "the mass m must be above zero")
        yield self.flange.s == self.s
        yield der(self.s) == self.v
        yield self.m * der(self.v) == self.flange.f
        if self.s_min is not None or self.s_max is not None:
            yield stop(self.s, self.s_min, self.s_max, velocity=self.v)


class _Link(Model):
    """A massless part between two flanges."""

    def __init__(self) -> None:
        self.a, self.b = Flange(), Flange()
        self.f = Variable(unit="N", doc="Tension: it pulls a forward and b back")

    def equations(self) -> Equations:
        yield self.b.f == self.f
        yield self.a.f == -self.f


class Spring(_Link):
    """Hooke's law: f = c (b.s - a.s) + preload, where `preload` is the tension at b.s = a.s."""

    def __init__(self, c: Value, *, preload: Value = 0.0) -> None:
        super().__init__()
        self.c = Parameter(c, unit="N/m", min=0, doc="Stiffness")
        self.preload = Parameter(preload, unit="N", doc="Tension when the flanges coincide")

    def equations(self) -> Equations:
        yield from super().equations()
        yield self.f == self.c * (self.b.s - self.a.s) + self.preload


class Damper(_Link):
    """Viscous friction: f = d (b.v - a.v)."""

    def __init__(self, d: Value) -> None:
        super().__init__()
        self.d = Signal(d, unit="N.s/m", min=0, doc="Damping")

    def equations(self) -> Equations:
        yield from super().equations()
        yield self.f == self.d * (der(self.b.s) - der(self.a.s))


class Contact(_Link):
    """An elastic contact, which pushes `b` forward and `a` back once they have closed the `gap`.

    It touches where a.s - b.s = gap, and from there on is a spring and a damper. It never pulls,
    and its force starts from zero, since the damper's is kept within the spring's.
    """

    def __init__(self, c: Value, d: Value, *, gap: Value = 0.0) -> None:
        super().__init__()
        self.c = Parameter(c, unit="N/m", min=0, doc="Stiffness in contact")
        self.d = Parameter(d, unit="N.s/m", min=0, doc="Damping in contact")
        self.gap = Parameter(gap, unit="m", doc="Clearance when the positions are equal")
        self.depth = Variable(unit="m", doc="How far it is pressed in; negative while apart")

    def equations(self) -> Equations:
        yield from super().equations()
        yield self.depth == self.a.s - self.b.s - self.gap
        yield self.f == -contact_force(self.depth, der(self.a.s) - der(self.b.s), self.c, self.d)


class Friction(Model):
    """Dry friction between a body and the ground, which sticks exactly.

    It brakes with `f_kinetic`. At rest it holds until the load exceeds `f_static`, which by default
    is the same. Either may be an expression, of a normal force or of the speed for example; one
    that falls below zero counts as zero. The body needs a mass, or a prescribed motion.
    """

    def __init__(self, f_kinetic: Value | None, f_static: Value | None = None) -> None:
        self.f_kinetic = Signal(f_kinetic, unit="N", doc="Force while it slides")
        static = self.f_kinetic if f_static is None else f_static
        self.f_static = Signal(static, unit="N", doc="Force at which it breaks away")
        self.f = Variable(unit="N", doc="Force against the motion")
        self.v = Variable(unit="m/s", doc="Velocity of the body")
        self.stuck = Variable(dtype=bool, doc="It does not slide")
        self.loss = Variable(unit="W", doc="Power that turns into heat")
        self.flange = Flange()

    def equations(self) -> Equations:
        v = der(self.flange.s)
        yield from ordered_limits(self.f_kinetic, self.f_static)
        yield self.f == dry_friction(v, self.f_kinetic, self.f_static)
        yield self.flange.f == self.f
        yield self.v == v
        yield self.stuck == stuck(v)
        yield self.loss == self.f * v


class Force(Model):
    """Pushes what is joined to its flange forward with a force, which may be an expression."""

    def __init__(self, f: Value | None) -> None:
        self.f = Signal(f, unit="N")
        self.flange = Flange()

    def equations(self) -> Equations:
        yield self.flange.f == -self.f


class Speed(Model):
    """Moves its flange at a velocity, which may be an expression, with whatever force it takes."""

    def __init__(self, v: Value | None) -> None:
        self.v = Signal(v, unit="m/s", doc="Velocity")
        self.flange = Flange()

    def equations(self) -> Equations:
        yield der(self.flange.s) == self.v


class MotionSensor(Model):
    """Reads the position `s` and the velocity `v` of its flange."""

    def __init__(self) -> None:
        self.s, self.v = Variable(unit="m"), Variable(unit="m/s")
        self.flange = Flange()

    def equations(self) -> Equations:
        yield self.flange.f == 0
        yield self.s == self.flange.s
        yield self.v == der(self.flange.s)


class ForceSensor(_Link):
    """A rigid link that reads its tension `f`."""

    def equations(self) -> Equations:
        yield from super().equations()
        yield self.a.s == self.b.s
