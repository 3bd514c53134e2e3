"""The geometry of a finned layer, and the laws of heat transfer and friction in it."""

from __future__ import annotations

from dataclasses import dataclass

import casadi as ca

from ...modelling import Value
from ..fins import fin_efficiency
from ..gas import Gas
from ..limits import clip

RE_LAMINAR, RE_TURBULENT = 2300.0, 1e4
LAMINAR_FRICTION = 57.0
"""Darcy's factor times Re in a square duct; 62 at sides of 2 to 1."""


def nusselt(Re: Value, Pr: Value, slenderness: Value) -> ca.SX:
    """Hausen's mean Nusselt number of a duct whose diameter over length is `slenderness`.

    Between the laminar and the turbulent law, lg Nu is linear in Re (Chyrva, 2018, 2.23–2.25).
    """
    graetz = ca.fmax(ca.fmin(Re, RE_LAMINAR) * Pr * slenderness, 1e-9)
    laminar = 3.66 + 0.0668 * graetz / (1 + 0.045 * graetz ** (2 / 3))
    turbulent = 0.024 * (1 + slenderness ** (2 / 3)) * ca.fmax(Re, RE_TURBULENT) ** 0.789 * Pr**0.45
    share = clip((Re - RE_LAMINAR) / (RE_TURBULENT - RE_LAMINAR), 0, 1)
    return ca.SX(laminar * (turbulent / laminar) ** share)


@dataclass(frozen=True, eq=False)
class FinnedLayers:
    """All the layers that one gas flows through: rectangular channels between straight fins.

    Args:
        layers: How many there are.
        length, width: Of a layer, along and across the flow.
        fins, height, thickness: The fins of one layer.
        K: The factor on Hausen's coefficient.
        alpha: A constant that is added to the coefficient.
        friction: Darcy's factor in turbulent flow.
        zeta: The losses of entry and exit, in dynamic heads.
    """

    gas: Gas
    layers: int
    length: ca.SX
    width: ca.SX
    fins: ca.SX
    height: ca.SX
    thickness: ca.SX
    K: ca.SX
    alpha: ca.SX
    friction: ca.SX
    zeta: ca.SX

    @property
    def solidity(self) -> ca.SX:
        """The share of the width that is metal."""
        return self.fins * self.thickness / self.width

    @property
    def diameter(self) -> ca.SX:
        """A channel's hydraulic diameter."""
        gap = self.width / self.fins - self.thickness
        return 2 * gap * self.height / (gap + self.height)

    @property
    def flow_area(self) -> ca.SX:
        return self.layers * self.width * self.height * (1 - self.solidity)

    @property
    def loss(self) -> ca.SX:
        """The dynamic heads lost in turbulent flow."""
        return self.friction * self.length / self.diameter + self.zeta

    def coefficient(self, Re: ca.SX, T: ca.SX) -> ca.SX:
        """α = K Nu k/d on the wetted surface."""
        Nu = nusselt(Re, self.gas.prandtl(T), self.diameter / self.length)
        return self.K * Nu * self.gas.conductivity(T) / self.diameter + self.alpha

    def conductances(self, alpha: ca.SX, k: ca.SX) -> tuple[ca.SX, ca.SX, ca.SX]:
        """The fin efficiency, then the conductances wall to gas and wall to wall, per plan area.

        They are exact for a fin whose two roots differ in temperature.
        """
        efficiency = fin_efficiency(alpha, k, self.thickness, self.height / 2)
        to_gas = alpha * (1 - self.solidity + efficiency * (self.height * self.fins / self.width))
        tanh_squared = efficiency**2 * alpha * (self.height**2 / (2 * self.thickness)) / k
        return (
            efficiency,
            to_gas,
            k * (self.solidity / self.height) * (1 - tanh_squared) / efficiency,
        )

    def _resistances(self, T: ca.SX) -> tuple[ca.SX, ca.SX]:
        viscous = LAMINAR_FRICTION * self.length / (self.diameter**2 * self.flow_area) * self.gas.R
        inertial = self.loss / self.flow_area**2 * self.gas.R
        return viscous * self.gas.viscosity(T) * T, inertial * T

    def drop(self, m_flow: ca.SX, T: ca.SX) -> ca.SX:
        """p_a² − p_b² for gas at a mean temperature: laminar and turbulent losses in quadrature."""
        viscous, inertial = self._resistances(T)
        return m_flow * ca.sqrt(viscous**2 + (inertial * m_flow) ** 2)

    def admittance(self, drop: ca.SX, T: ca.SX) -> ca.SX:
        """Mass flow over `drop`: the exact inverse, which is finite at zero flow."""
        viscous, inertial = self._resistances(T)
        return ca.sqrt(2 / (viscous**2 + ca.sqrt(viscous**4 + (2 * inertial * drop) ** 2)))

    def choking_drop(self, p: ca.SX) -> ca.SX:
        """The `drop` at which isothermal flow from the pressure p chokes.

        The exit's pressure ratio r solves 1/r² = 1 + loss + ln(1/r²). Three substitutions do.
        """
        inverse = 1 + self.loss
        for _ in range(3):
            inverse = 1 + self.loss + ca.log(inverse)
        return self.loss / inverse * p**2
