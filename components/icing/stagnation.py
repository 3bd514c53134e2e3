"""What a cloud brings to the front of a round body."""

from __future__ import annotations

import casadi as ca

from ...modelling import Equations, Model, Parameter, Signal, Value, Variable
from ..gas import AIR
from . import water
from .cloud import Cloud


class StagnationLine(Model):
    """The catch of drops and the convection where a cloud meets a cylinder or a leading edge.

    Drops of the inertia K = ρ_w d² V/(9 D μ) are caught with the efficiency β = a/(1 + a), where
    a = 1.4 (K₀ − 1/8)^0.84, and not at all below K = 1/8. K₀ is Langmuir and Blodgett's correction
    of K for drag beyond Stokes' law. The boundary layer is laminar: Nu = 1.14 Re^0.5 Pr^0.4, with
    the properties of the undisturbed air. Drops neither splash nor break up, so it does not hold
    for freezing drizzle or rain.
    """

    def __init__(self, cloud: Cloud, diameter: Value) -> None:
        self.diameter = Parameter(diameter, unit="m", min=1e-4, display_unit="mm")
        self.alpha_still = Parameter(
            5.0, unit="W/(m2.K)", min=0.01, doc="The least convection, at rest (assumed)"
        )
        self.airspeed = Signal(cloud.airspeed, unit="m/s")
        self.T = Signal(cloud.T, unit="K", display_unit="degC")
        self.density = Signal(cloud.density, unit="kg/m3")
        self.lwc = Signal(cloud.lwc, unit="kg/m3")
        self.drop = Signal(cloud.drop, unit="m")
        self.Re = Variable(unit="1", doc="On the diameter")
        self.inertia = Variable(unit="1", doc="K₀")
        self.beta = Variable(unit="1", doc="The share of the drops ahead that strike")
        self.catch = Variable(unit="kg/(m2.s)", nominal=0.01, doc="β · LWC · V")
        self.alpha = Variable(unit="W/(m2.K)", start=100, doc="Of convection")

    def equations(self) -> Equations:
        V, D, d, viscosity = self.airspeed, self.diameter, self.drop, AIR.viscosity(self.T)
        K = water.DENSITY * d * d * V / (9 * D * viscosity)
        Re_drop = ca.fmax(self.density * V * d / viscosity, 1e-9)
        drag = 0.8388 + 0.001483 * Re_drop + 0.1847 * ca.sqrt(Re_drop)
        excess = self.inertia - 1 / 8
        a = 1.4 * ca.fmax(excess, 0) * ca.fmax(excess, 1e-9) ** -0.16  # of finite slope at zero
        Nu = 1.14 * ca.sqrt(ca.fmax(self.Re, 1e-9)) * AIR.prandtl(self.T) ** 0.4
        yield self.Re == self.density * V * D / viscosity
        yield self.inertia == 1 / 8 + (K - 1 / 8) / drag
        yield self.beta == a / (1 + a)
        yield self.catch == self.beta * self.lwc * V
        yield self.alpha == ca.fmax(Nu * AIR.conductivity(self.T) / D, self.alpha_still)
