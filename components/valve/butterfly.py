"""A disc that turns in a round duct."""

from __future__ import annotations

import math

import casadi as ca

from ...modelling import Equations, Parameter, Signal, Table, Value, Variable, connect
from ..gas import AIR, Gas, Restriction
from ..rotational import Flange, Inertia, Torque

# Loss coefficients on the duct's velocity, by degrees from shut. Those at 30°, 50° and 70° are in
# the common tables of fittings; the others are assumed.
_LOSS = {20: 751, 25: 256, 30: 118, 35: 58.8, 40: 32.6, 45: 18.7, 50: 10.8, 60: 3.91, 70: 1.54}
# Below that range, the open share 1 - cos α with a contraction of 0.6; above it, the duct itself.
_SHARE = {0: 0.0, 10: 0.009} | {angle: zeta**-0.5 for angle, zeta in _LOSS.items()} | {75: 1.0}
# Closing torque over D³ Δp: assumed, with the peak near 70° that symmetric discs have.
_TORQUE = {0: 0.0, 30: 0.015, 50: 0.04, 70: 0.09, 90: 0.0}


def _curve(points: dict[int, float], angle: Value) -> ca.SX:
    angles = [math.radians(degrees) for degrees in points]
    return Table(angles, list(points.values()), extrapolate="hold")(angle)


class Butterfly(Restriction):
    """A butterfly valve's disc: shut at an angle of 0, and in line with the flow at 90°.

    It passes the flow of a nozzle of area A/√ζ(α), so it has the loss ζ at small Δp and chokes at
    large. That area is at most the duct's, which overstates the loss beyond 73°. The flow turns
    the disc towards shut, whichever way it goes, with the torque C(α) D³ |Δp|. Both curves are
    assumed, as typical of a thin disc: ζ is 118 at 30°, 10.8 at 50° and 1.54 at 70°, and C is
    0.015, 0.04 and 0.09 there. A worn disc has the further area `leak`, even when shut.
    """

    def __init__(
        self, diameter: Value, *, J: Value = 2e-4, leak: Value = 0.0, gas: Gas = AIR
    ) -> None:
        super().__init__(gas=gas)
        self.diameter = Parameter(diameter, unit="m", min=0, doc="Bore of the duct")
        self.leak = Signal(leak, unit="m2", min=0, doc="Effective area past the shut disc")
        self.angle = Variable(unit="rad", display_unit="deg", doc="Angle from shut")
        closing = _curve(_TORQUE, self.angle) * self.diameter**3 * ca.fabs(self.dp)
        self.disc, self.aerodynamic = Inertia(J), Torque(-closing)
        self.shaft = Flange()

    def effective_area(self) -> ca.SX:
        return math.pi / 4 * self.diameter**2 * _curve(_SHARE, self.angle) + self.leak

    def equations(self) -> Equations:
        yield super().equations()
        yield connect(self.shaft, self.disc.flange, self.aerodynamic.flange)
        yield self.angle == self.shaft.phi
