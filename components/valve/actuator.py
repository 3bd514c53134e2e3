"""The piston that turns the valve's shaft."""

from __future__ import annotations

import math

import casadi as ca

from ...modelling import Equations, Model, Parameter, Value, connect
from .. import rotational
from ..gas import GasPort
from ..gas.ports import P_STANDARD, T_STANDARD
from ..provenance import assume
from ..translational import Damper, Fixed, Flange, Mass, Spring
from .pilot import Cylinder


class Crank(Model):
    """A crank on a long rod: α = acos(1 − (x + L (1 − cos α₀))/L) − α₀, (3.23) of Chyrva (2018).

    It loses no work, so the rod's lever is L sin(α + α₀). Keep α + α₀ between the dead centres,
    0 and 180°.
    """

    def __init__(self, L: Value, alpha_0: Value) -> None:
        self.L = Parameter(L, unit="m", min=1e-6, doc="Length of the crank")
        self.alpha_0 = Parameter(
            alpha_0, unit="rad", min=0, max=math.pi, display_unit="deg", doc="Setting at x = 0"
        )
        self.rod, self.shaft = Flange(), rotational.Flange()

    def travel(self, alpha: Value) -> ca.SX:
        """The rod's position at an angle of the shaft."""
        return self.L * (ca.cos(self.alpha_0) - ca.cos(alpha + self.alpha_0))

    def force(self, torque: Value) -> ca.SX:
        """The force on the rod that does the same work as a torque on the shaft."""
        return torque / (self.L * ca.sqrt(1 - self._cosine() ** 2))

    def _cosine(self) -> ca.SX:
        return ca.cos(self.alpha_0) - self.rod.s / self.L

    def equations(self) -> Equations:
        yield self.shaft.phi == ca.acos(self._cosine()) - self.alpha_0
        yield self.rod.f == -self.force(self.shaft.tau)


class Actuator(Model):
    """A single-acting piston with a return spring, stops and a crank: (3.17) to (3.23).

    Air at `port` turns `shaft` from 0 up to `alpha_max`. The chamber includes the line that feeds
    it. The seal's friction is viscous. Every dimension is assumed.
    """

    def __init__(
        self,
        *,
        alpha_max: Value = 80 * math.pi / 180,
        p_ambient: Value = P_STANDARD,
        T: Value = T_STANDARD,
        precharge: Value | None = 0.0,
    ) -> None:
        self.alpha_max = Parameter(
            alpha_max, unit="rad", min=0, max=math.pi / 2, display_unit="deg", doc="Open (assumed)"
        )
        self.chamber = Cylinder(60e-6, 2.8e-3, p_ambient, T, precharge=precharge)
        self.crank = Crank(0.03, math.radians(50))
        stroke = self.crank.travel(self.alpha_max)
        self.piston = Mass(0.15, s_start=0, s_min=0, s_max=stroke, nominal=0.04)
        self.body, self.spring, self.seal = Fixed(), Spring(4000.0, preload=120.0), Damper(400.0)
        self.port, self.shaft = GasPort(), rotational.Flange()
        assume(self.chamber.V, self.chamber.area, self.crank.L, self.crank.alpha_0)
        assume(self.piston.m, self.spring.c, self.spring.preload, self.seal.d)

    def load(self, torque: Value) -> ca.SX:
        """The force of the air, the spring and a torque on the shaft, towards open."""
        return self.crank.force(torque) - self.chamber.flange.f - self.spring.f

    def equations(self) -> Equations:
        yield connect(self.port, self.chamber.port)
        yield connect(self.body.flange, self.spring.a, self.seal.a)
        yield connect(
            self.piston.flange, self.chamber.flange, self.spring.b, self.seal.b, self.crank.rod
        )
        yield connect(self.crank.shaft, self.shaft)
