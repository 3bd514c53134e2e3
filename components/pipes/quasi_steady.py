"""A pipe that stores no gas."""

from __future__ import annotations

import math

import casadi as ca

from ...modelling import Equations, ModelError, Parameter, Value, Variable, actual_stream, in_stream
from ..gas import AIR, Gas, TwoPort
from ..gas.dynamics import TRANSITION
from ..tube_exchanger import Channel
from .fanno import fanno_flux
from .friction import reynolds
from .geometry import Bore
from .wall import InsulatedWall


class QuasiSteadyPipe(TwoPort, Bore):
    """Adiabatic flow with friction (Fanno flow), after Chyrva (2018), §2.6.

    G = m F p* q(λ₁)/√T* and φ(λ₁) = φ(λ₂) + (f L/D + ζ) 2k/(k + 1). The upstream port has the
    total pressure and the downstream one the static pressure, so the jet's speed is lost. It
    chokes at λ₂ = 1, works in both directions, and needs no iteration.

    Args:
        friction: Darcy's factor f.
        roughness: Makes f follow the Reynolds number, in place of `friction`: laminar, or after
            Colebrook. A `wall` then has the heat transfer of `tube_exchanger.Channel`.
        zeta: The sum of the local loss coefficients, without the outlet's 1.
        wall: Lets the gas exchange heat, with the Stanton number f/8 · Pr^(−2/3) of Colburn's
            analogy. The flow is still that at the inlet's temperature.
    """

    def __init__(
        self,
        length: Value,
        diameter: Value,
        friction: Value = 0.02,
        *,
        roughness: Value | None = None,
        zeta: Value = 0.0,
        wall: InsulatedWall | None = None,
        transition: Value = TRANSITION,
        gas: Gas = AIR,
    ) -> None:
        if not isinstance(wall, InsulatedWall | None):
            raise ModelError(f"A pipe's `wall` is an InsulatedWall(...) or None, not {wall!r}.")
        super().__init__(gas=gas)
        self._declare_bore(length, diameter, friction, zeta, roughness)
        if roughness is not None:
            self.Re = Variable(unit="1", doc="Reynolds number, at the inlet's temperature")
            self.loss = Variable(unit="1", start=1.0, doc="f L/D + ζ")
        self.transition = Parameter(
            transition, unit="1", min=1e-12, max=0.1, doc="Δp/p below which flow is linear in Δp"
        )
        self.wall = wall

    def equations(self) -> Equations:
        yield super().equations()
        p, T = self.upstream()
        flux = fanno_flux(p, T, self.dp, self.loss, self.gas, self.transition)
        yield self.m_flow == self.area * flux
        if self.roughness is not None:
            yield self.loss == self._loss(p, T, self.roughness / self.diameter)
            yield self.Re == ca.fabs(flux) * self.diameter / self.gas.viscosity(T)

    def _loss(self, p: ca.SX, T: ca.SX, roughness: ca.SX) -> ca.SX:
        """At the Reynolds number of isothermal flow, which is explicit and near enough.

        The drop is smoothed as `fanno_flux` smooths it, so laminar flow stays linear through zero.
        """
        slenderness = self.length / self.diameter
        choking = 1 - 1 / ca.sqrt(3.6 + 0.02 * slenderness + self.zeta)
        drop = ca.fmin(ca.sqrt((self.dp / p) ** 2 + self.transition**2), choking)
        drive = drop * (2 - drop) * (p * self.diameter / self.gas.viscosity(T)) ** 2
        drive /= self.gas.R * T
        speeding = 1 - 2 * ca.log1p(-drop)
        Re = reynolds(drive, slenderness, roughness, self.zeta + speeding)
        return drive / Re**2 - speeding

    def outflow(self) -> Equations:
        if self.wall is None:
            yield super().outflow()
            return
        if self.roughness is None:
            stanton = self.friction / 8 * self.gas.prandtl(400.0) ** (-2 / 3)
        else:
            T = self.upstream()[1]
            channel = Channel(self.area, math.pi * self.diameter, self.length, self.gas)
            capacity = (ca.fabs(self.m_flow) + 1e-12) * self.gas.cp(T)
            stanton = channel.alpha(self.m_flow, T, self.wall.T) * self.area / capacity
        kept = ca.exp(-4 * stanton * self.length / self.diameter)
        h_wall = self.gas.h(self.wall.T)
        yield self.b.h == h_wall + kept * (in_stream(self.a.h) - h_wall)
        yield self.a.h == h_wall + kept * (in_stream(self.b.h) - h_wall)
        yield self.wall.Q == sum(port.m_flow * actual_stream(port.h) for port in (self.a, self.b))
        yield self.wall.balance(self.length, self.diameter)
