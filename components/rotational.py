"""Mechanics about an axis. Angles and torques are positive in one common sense."""

from __future__ import annotations

import casadi as ca

from ..modelling import Equations, Model, Parameter, Port, Signal, Value, Variable, der, stuck
from .contact_laws import contact_force, direction, dry_friction, ordered_limits
from .limits import clip

__all__ = [
    "Backlash",
    "Brake",
    "Clutch",
    "Damper",
    "Fixed",
    "Flange",
    "Friction",
    "Gear",
    "Inertia",
    "LockingGear",
    "MotionSensor",
    "Speed",
    "Spring",
    "Torque",
    "TorqueSensor",
]


class Flange(Port):
    """An angle, and the torque that acts on the component there."""

    def __init__(self) -> None:
        self.phi = Variable(unit="rad")
        self.tau = Variable(unit="N.m", flow=True)


class Fixed(Model):
    """Holds its flange at an angle."""

    def __init__(self, phi: Value = 0.0) -> None:
        self.phi = Parameter(phi, unit="rad", display_unit="deg")
        self.flange = Flange()

    def equations(self) -> Equations:
        yield self.flange.phi == self.phi


class Inertia(Model):
    """A rigid rotor: J dw/dt = tau.

    Of rigidly joined rotors, give start values to one; the others follow it. With none given,
    they start at rest at zero. The angle of a free rotor never settles, so for a steady start give
    it an initial equation, such as `rotor.phi == 0`.
    """

    def __init__(
        self, J: Value, *, phi_start: Value | None = None, w_start: Value | None = None
    ) -> None:
        self.J = Parameter(J, unit="kg.m2", min=0, doc="Moment of inertia")
        self.phi_start = None if phi_start is None else Parameter(phi_start, unit="rad")
        self.w_start = None if w_start is None else Parameter(w_start, unit="rad/s")
        self.phi = Variable(unit="rad", start=self.phi_start, prefer=phi_start is not None)
        self.w = Variable(unit="rad/s", start=self.w_start, prefer=w_start is not None)
        self.flange = Flange()

    def equations(self) -> Equations:
        yield self.flange.phi == self.phi
        yield der(self.phi) == self.w
        yield self.J * der(self.w) == self.flange.tau


class _Mesh(Model):
    """Two shafts that teeth join rigidly, in a housing that is fixed or has a flange."""

    def __init__(self, ratio: Value, housing: bool) -> None:
        self.ratio = Parameter(ratio, unit="1", doc="Speed of a over speed of b")
        self.a, self.b = Flange(), Flange()
        self.housing = Flange() if housing else None

    def _angle(self, flange: Flange) -> ca.SX:
        return flange.phi if self.housing is None else flange.phi - self.housing.phi

    def equations(self) -> Equations:
        yield self._angle(self.a) == self.ratio * self._angle(self.b)
        if self.housing is not None:
            yield self.a.tau + self.b.tau + self.housing.tau == 0


class Gear(_Mesh):
    """A rigid gear: `a` turns `ratio` times as fast as `b`.

    With an `efficiency`, that share of the power passes, whichever side drives. The loss fades
    out below `w_small`, and at 10 `w_small` it is 1 % short. So this gear does not lock at rest,
    as a `LockingGear` does.

    With `housing=True`, the flange `housing` takes the reaction, and speeds count from its own.
    That is also a planetary set: `a` is the sun, `b` the ring, `housing` the carrier, and `ratio`
    minus the ring's teeth over the sun's.
    """

    def __init__(
        self,
        ratio: Value,
        *,
        efficiency: Value | None = None,
        w_small: Value = 1e-3,
        housing: bool = False,
    ) -> None:
        super().__init__(ratio, housing)
        self.efficiency = None
        if efficiency is not None:
            self.efficiency = Parameter(efficiency, unit="1", min=1e-3, max=1)
            self.w_small = Parameter(w_small, unit="rad/s", min=1e-12, doc="Speed of a, near rest")

    def equations(self) -> Equations:
        yield from super().equations()
        friction = 0
        if self.efficiency is not None:
            w, tau = der(self._angle(self.a)), self.a.tau
            share = ca.if_else(tau * w >= 0, 1 - self.efficiency, self.efficiency**-1 - 1)
            # Flat at w = 0: a steep slope there would hold an implicit solver's first step at rest.
            friction = share * ca.fabs(tau * w) * w / (w**2 + self.w_small**2)
        yield self.b.tau == -self.ratio * (self.a.tau - friction)


class LockingGear(_Mesh):
    """A rigid gear with dry friction between its teeth, in proportion to their load.

    The share `efficiency` of the power passes when `a` drives, and `back_efficiency` when `b` does.
    At rest the gear stays locked until one side overcomes both the other and the friction.

    With a `back_efficiency` of zero or less it is self-locking, like a worm: no load on `b` turns
    it. Below zero, `a` must drive even to lower the load. Its inertia must then exceed
    -`back_efficiency` / `ratio`² times that on `b`, or the rigid teeth jam and the step fails.
    `housing` is as for `Gear`.
    """

    def __init__(
        self,
        ratio: Value,
        efficiency: Value,
        back_efficiency: Value | None = None,
        *,
        housing: bool = False,
    ) -> None:
        super().__init__(ratio, housing)
        self.efficiency = Parameter(efficiency, unit="1", min=1e-3, max=1, doc="When a drives")
        back = self.efficiency if back_efficiency is None else back_efficiency
        self.back_efficiency = Parameter(back, unit="1", max=1, doc="When b drives")
        self.stuck = Variable(dtype=bool, doc="It is at rest")
        self.loss = Variable(unit="W", doc="Power that turns into heat")

    def equations(self) -> Equations:
        yield from super().equations()
        w, load = der(self._angle(self.a)), -self.b.tau / self.ratio
        sense = direction(w)
        opposing = sense * load
        forward, back = 1 / self.efficiency - 1, 1 - self.back_efficiency
        friction = forward * ca.fmax(opposing, 0) + back * ca.fmax(-opposing, 0)
        yield self.a.tau == load + friction * sense
        yield self.stuck == stuck(w)
        yield self.loss == (self.a.tau - load) * w


class _Shaft(Model):
    """A part without inertia between two flanges."""

    def __init__(self) -> None:
        self.a, self.b = Flange(), Flange()
        self.tau = Variable(unit="N.m", doc="Torque with which it turns a forward and b back")

    def equations(self) -> Equations:
        yield self.b.tau == self.tau
        yield self.a.tau == -self.tau


class Spring(_Shaft):
    """A torsion spring: tau = c (b.phi - a.phi) + preload."""

    def __init__(self, c: Value, *, preload: Value = 0.0) -> None:
        super().__init__()
        self.c = Parameter(c, unit="N.m/rad", min=0, doc="Stiffness")
        self.preload = Parameter(preload, unit="N.m", doc="Torque when the angles are equal")

    def equations(self) -> Equations:
        yield from super().equations()
        yield self.tau == self.c * (self.b.phi - self.a.phi) + self.preload


class Damper(_Shaft):
    """Viscous friction: tau = d (b.w - a.w)."""

    def __init__(self, d: Value) -> None:
        super().__init__()
        self.d = Signal(d, unit="N.m.s/rad", min=0, doc="Damping")

    def equations(self) -> Equations:
        yield from super().equations()
        yield self.tau == self.d * (der(self.b.phi) - der(self.a.phi))


class Backlash(_Shaft):
    """Play of `gap` in all, between flanks that are a spring and a damper.

    The play is centred where the angles are equal. A flank only pushes, and its torque starts from
    zero, since the damper's is kept within the spring's. Without a gap the shaft is linear.
    """

    def __init__(self, gap: Value, c: Value, d: Value) -> None:
        super().__init__()
        self.gap = Parameter(gap, unit="rad", display_unit="deg", min=0, doc="From flank to flank")
        self.c = Parameter(c, unit="N.m/rad", min=0, doc="Stiffness in contact")
        self.d = Parameter(d, unit="N.m.s/rad", min=0, doc="Damping in contact")
        self.twist = Variable(unit="rad", doc="Angle of b ahead of a")

    def equations(self) -> Equations:
        yield from super().equations()
        w = der(self.b.phi) - der(self.a.phi)
        ahead = contact_force(self.twist - self.gap / 2, w, self.c, self.d)
        behind = contact_force(-self.twist - self.gap / 2, -w, self.c, self.d)
        yield self.twist == self.b.phi - self.a.phi
        yield self.tau == ca.if_else(self.gap > 0, ahead - behind, self.c * self.twist + self.d * w)


class _Rubbing(Model):
    """Two surfaces with dry friction between them."""

    def __init__(self, tau_kinetic: Value | None, tau_static: Value | None) -> None:
        self.tau_kinetic = Signal(tau_kinetic, unit="N.m", doc="Torque while it slips")
        static = self.tau_kinetic if tau_static is None else tau_static
        self.tau_static = Signal(static, unit="N.m", doc="Torque at which it breaks away")
        self.tau = Variable(unit="N.m", doc="Torque against the slip")
        self.w = Variable(unit="rad/s", doc="Speed of the slip")
        self.stuck = Variable(dtype=bool, doc="It does not slip")
        self.loss = Variable(unit="W", doc="Power that turns into heat")

    def _slipping_at(self, w: ca.SX, share: Value = 1.0) -> Equations:
        yield from ordered_limits(self.tau_kinetic, self.tau_static)
        yield self.tau == share * dry_friction(w, self.tau_kinetic, self.tau_static)
        yield self.w == w
        yield self.stuck == stuck(w)
        yield self.loss == self.tau * w


class Friction(_Rubbing):
    """Dry friction between a shaft and the ground, which sticks exactly.

    It brakes with `tau_kinetic`. At rest it holds until the load exceeds `tau_static`, which by
    default is the same. Either may be an expression, of a pressure or of the speed for example;
    one that falls below zero counts as zero. The shaft needs an inertia, or a prescribed motion.
    """

    def __init__(self, tau_kinetic: Value | None, tau_static: Value | None = None) -> None:
        super().__init__(tau_kinetic, tau_static)
        self.flange = Flange()

    def equations(self) -> Equations:
        yield from self._slipping_at(der(self.flange.phi))
        yield self.flange.tau == self.tau


class Brake(Friction):
    """`Friction` whose torques are scaled by `applied`, from 0 for released to 1 for full."""

    def __init__(
        self, tau_kinetic: Value, tau_static: Value | None = None, *, applied: Value | None = 1.0
    ) -> None:
        super().__init__(tau_kinetic, tau_static)
        self.applied = Signal(applied, unit="1", doc="Values beyond 0 and 1 act as these")

    def equations(self) -> Equations:
        yield from self._slipping_at(der(self.flange.phi), clip(self.applied, 0, 1))
        yield self.flange.tau == self.tau


class Clutch(_Rubbing):
    """Dry friction between two shafts, which locks exactly. `w` is the speed of `b` less `a`'s.

    It passes `tau_kinetic` while it slips. Once locked, it holds until it would have to pass more
    than `tau_static`, which by default is the same. To operate it, give these as expressions; at
    zero or below it is open. Each shaft needs an inertia, or a prescribed motion.
    """

    def __init__(self, tau_kinetic: Value | None, tau_static: Value | None = None) -> None:
        super().__init__(tau_kinetic, tau_static)
        self.a, self.b = Flange(), Flange()

    def equations(self) -> Equations:
        yield from self._slipping_at(der(self.b.phi) - der(self.a.phi))
        yield self.b.tau == self.tau
        yield self.a.tau == -self.tau


class Torque(Model):
    """Turns what is joined to its flange forward with a torque, which may be an expression."""

    def __init__(self, tau: Value | None) -> None:
        self.tau = Signal(tau, unit="N.m")
        self.flange = Flange()

    def equations(self) -> Equations:
        yield self.flange.tau == -self.tau


class Speed(Model):
    """Turns its flange at a speed, which may be an expression, with whatever torque that takes."""

    def __init__(self, w: Value | None) -> None:
        self.w = Signal(w, unit="rad/s")
        self.flange = Flange()

    def equations(self) -> Equations:
        yield der(self.flange.phi) == self.w


class MotionSensor(Model):
    """Reads the angle `phi` and the speed `w` of its flange."""

    def __init__(self) -> None:
        self.phi, self.w = Variable(unit="rad"), Variable(unit="rad/s")
        self.flange = Flange()

    def equations(self) -> Equations:
        yield self.flange.tau == 0
        yield self.phi == self.flange.phi
        yield self.w == der(self.flange.phi)


class TorqueSensor(_Shaft):
    """A rigid shaft that reads `tau`, the torque that it passes from `b` to `a`."""

    def equations(self) -> Equations:
        yield from super().equations()
        yield self.a.phi == self.b.phi
