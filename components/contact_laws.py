"""The laws of bodies that touch, which hold alike for forces and for torques."""

from __future__ import annotations

import casadi as ca

from ..modelling import Equations, Signal, Value, initial, require, stuck
from .limits import clip

_CREEP = 1e-6  # in m/s or rad/s


def direction(speed: ca.SX) -> ca.SX:
    """Its sign. The search for a steady state has no events, so there it is a steep ramp."""
    return ca.if_else(initial(), clip(speed / _CREEP, -1, 1), ca.sign(speed))


def dry_friction(speed: ca.SX, kinetic: Value, static: Value) -> ca.SX:
    """Coulomb's law: `kinetic` with the sign of the speed, and at rest anything up to `static`."""
    size = ca.if_else(stuck(speed), ca.fmax(static, kinetic), kinetic)
    return ca.fmax(size, 0) * direction(speed)


def ordered_limits(kinetic: Signal, static: Signal) -> Equations:
    """Numbers must make sense. An expression may overshoot, or rise with the speed."""
    given = [limit.attributes.binding for limit in (kinetic, static)]
    is_number = [value is not None and value.is_constant() for value in given]
    if is_number[0]:
        yield require(kinetic >= 0, "the kinetic friction must not be negative")
    if all(is_number):
        yield require(static >= kinetic, "the static friction must not be below the kinetic one")


def contact_force(depth: ca.SX, rate: ca.SX, c: Value, d: Value) -> ca.SX:
    """A spring and a damper that are pressed in by `depth`, and only push.

    The damper's force is kept within the spring's, so the sum starts from zero and never pulls.
    """
    elastic = c * ca.fmax(depth, 0)
    return elastic + clip(d * rate, -elastic, elastic)
