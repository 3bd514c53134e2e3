"""Dry friction for a piston whose load is known."""

from __future__ import annotations

import casadi as ca

from ...modelling import Equations, Model, Parameter, Signal, Value, Variable, der
from ..limits import clip
from ..translational import Flange


class Stiction(Model):
    """It cancels `load`, the sum of the other forces but damping and inertia, up to a limit.

    So the body rests exactly, as in Karnopp's model. The limit is `f_static` at rest, and falls
    with the speed at `slope`, down to its `sliding` share. Unlike `translational.Friction` it has
    no events, so it suits a fast partition, and costs only its few operations while it is zero.
    """

    def __init__(self, f_static: Value, load: Value) -> None:
        self.f_static = Signal(f_static, unit="N", min=0, doc="Force at which it breaks away")
        self.load = Signal(load, unit="N", doc="Pushes the body forward")
        self.sliding = Parameter(0.7, unit="1", min=0, max=1, doc="Share left in motion (assumed)")
        self.slope = Parameter(800.0, unit="N.s/m", min=1, doc="Of that fall (assumed)")
        self.f = Variable(unit="N", doc="Force against the motion")
        self.flange = Flange()

    def equations(self) -> Equations:
        braking = self.slope * der(self.flange.s)  # which ends what motion is left as it sticks
        limit = ca.fmax(self.f_static - ca.fabs(braking), self.sliding * self.f_static)
        yield self.f == clip(self.load + braking, -limit, limit)
        yield self.flange.f == self.f
