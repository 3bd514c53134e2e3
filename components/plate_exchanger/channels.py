"""Quasi-steady gas that flows past walls.

Gas relaxes towards the enthalpy that it would have at the wall's temperature, so what leaves is
linear in what enters, even though cp varies. Both directions are worked out at all times, as
stream connections need.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise

import casadi as ca

from ...modelling import Equations, Model, Variable, der, no_event
from ..gas import Gas
from ..materials import Metal
from ..thermal import HeatPort
from .fins import FinnedLayers, nusselt

TINY_FLOW = 1e-12
"""In kg/s. It keeps the number of transfer units finite at rest, and carries no heat."""

_SECANT = 0.01
"""The step in the flow's logarithm for a slope. A derivative would jump at kinks."""


class Path(Model):
    """A way for gas between two ends, a and b. Its parent gives `m_flow`, `from_a` and `from_b`."""

    def __init__(self) -> None:
        self.m_flow = Variable(unit="kg/s", doc="Mass flow from a to b")
        self.from_a = Variable(unit="J/kg", doc="Enthalpy of gas that enters at a")
        self.from_b = Variable(unit="J/kg", doc="Enthalpy of gas that enters at b")
        self.to_a = Variable(unit="J/kg", doc="Enthalpy of gas that leaves at a")
        self.to_b = Variable(unit="J/kg", doc="Enthalpy of gas that leaves at b")
        self.passed = Variable(unit="1", doc="Share of a change at the inlet that gets through")

    def heat(self, forwards: ca.SX, backwards: ca.SX) -> ca.SX:
        """The heat that the gas gives up, from its fall in enthalpy in each direction."""
        return ca.fmax(self.m_flow, 0) * forwards + ca.fmax(-self.m_flow, 0) * backwards

    def given_up(self) -> ca.SX:
        """The heat that the gas gives up from end to end."""
        return self.heat(self.from_a - self.to_b, self.from_b - self.to_a)


class Stub(Path):
    """A short round duct whose wall, at `wall`, has one temperature."""

    def __init__(self, gas: Gas, length: ca.SX, diameter: ca.SX) -> None:
        super().__init__()
        self._gas, self._length, self._diameter = gas, length, diameter
        self.wall = HeatPort()

    def equations(self) -> Equations:
        gas, T, d = self._gas, self.wall.T, self._diameter
        flow = ca.fabs(self.m_flow) + TINY_FLOW
        Nu = nusselt(4 * flow / (math.pi * d * gas.viscosity(T)), gas.prandtl(T), d / self._length)
        conductance = Nu * gas.conductivity(T) * math.pi * self._length
        yield self.passed == ca.exp(-conductance / (flow * gas.cp(T)))
        yield self.to_b == gas.h(T) + self.passed * (self.from_a - gas.h(T))
        yield self.to_a == gas.h(T) + self.passed * (self.from_b - gas.h(T))
        yield self.wall.Q == -self.given_up()


class Channel(Path):
    """A strip of a finned layer, between one row of cells of each of two plates.

    In each cell the wall's temperature is linear along the flow, and the gas follows it exactly.
    Properties are taken at the mean gas temperature `T`. That follows its steady value with a
    short lag, which takes the place of an iteration.

    Args:
        share: The part of all the gas's channels that this one stands for.
    """

    def __init__(
        self,
        layers: FinnedLayers,
        metal: Metal,
        *,
        cells: int,
        share: float,
        lag: float,
        T_start: ca.SX,
    ) -> None:
        super().__init__()
        self._layers, self._metal, self._lag, self.share = layers, metal, lag, share
        self.T = Variable(unit="K", start=T_start, display_unit="degC", doc="Mean of the gas")
        self.Re = Variable(unit="1", doc="Reynolds number")
        self.alpha = Variable(unit="W/(m2.K)", doc="Heat-transfer coefficient")
        self.efficiency = Variable(unit="1", doc="Fin efficiency")
        self.G = Variable(unit="W/K", doc="The most heat that a kelvin of the walls can move")
        self.slope_to_a = Variable(unit="J/kg", doc="Of `to_a`, by the logarithm of the flow")
        self.slope_to_b = Variable(unit="J/kg", doc="Of `to_b`, by the logarithm of the flow")
        self.below = [HeatPort() for _ in range(cells)]
        self.above = [HeatPort() for _ in range(cells)]

    def equations(self) -> Equations:
        layers, gas, cells = self._layers, self._layers.gas, len(self.below)
        flow, cp = ca.fabs(self.m_flow) + TINY_FLOW, gas.cp(self.T)
        area = self.share * layers.layers * layers.length * layers.width / cells
        conductivity = self._metal.conductivity(self.T)
        walls = [gas.h((a.T + b.T) / 2) for a, b in zip(self.below, self.above, strict=True)]
        rises = _limited_rises(walls)

        def reynolds(flow: ca.SX) -> ca.SX:
            return flow / (self.share * layers.flow_area) * layers.diameter / gas.viscosity(self.T)

        def units(flow: ca.SX, alpha: ca.SX) -> ca.SX:
            """The number of transfer units of one cell."""
            to_gas = layers.conductances(alpha, conductivity)[1]
            return ca.fmax(2 * to_gas * area / (flow * cp), 1e-6)

        def both_falls(ntu: ca.SX) -> tuple[list[ca.SX], list[ca.SX]]:
            kept = ca.exp(-ntu)
            tilts = [((1 + kept) / 2 - (1 - kept) / ntu) * rise for rise in rises]
            backwards = _falls(self.from_b, walls[::-1], [-t for t in tilts[::-1]], kept)
            return _falls(self.from_a, walls, tilts, kept), backwards[::-1]

        efficiency, to_gas, through = layers.conductances(self.alpha, conductivity)
        yield self.Re == reynolds(flow)
        yield self.alpha == layers.coefficient(self.Re, self.T)
        yield self.efficiency == efficiency

        ntu = units(flow, self.alpha)
        kept, (forwards, backwards) = ca.exp(-ntu), both_falls(ntu)
        yield self.to_b == self.from_a - sum(forwards)
        yield self.to_a == self.from_b - sum(backwards)
        yield self.passed == kept**cells

        more = math.exp(_SECANT) * flow
        then = both_falls(units(more, layers.coefficient(reynolds(more), self.T)))
        yield self.slope_to_b == (sum(forwards) - sum(then[0])) / _SECANT
        yield self.slope_to_a == (sum(backwards) - sum(then[1])) / _SECANT

        bridge = area * (through + to_gas / 2)
        for a, b, *falls in zip(self.below, self.above, forwards, backwards, strict=True):
            from_gas, across = self.heat(*falls) / 2, bridge * (a.T - b.T)
            yield a.Q == across - from_gas
            yield b.Q == -across - from_gas
        yield self.G == cells * (flow * cp * (1 - kept) + 4 * bridge)

        # What jumps as the flow turns is of the order of TINY_FLOW.
        fall = ca.if_else(
            no_event(self.m_flow >= 0), self.from_a - self.to_b, self.from_b - self.to_a
        )
        mean = (sum(walls) + fall / ntu) / cells
        yield self._lag * der(self.T) == (mean - gas.h(self.T)) / cp


def _falls(h: ca.SX, walls: Sequence[ca.SX], tilts: Sequence[ca.SX], kept: ca.SX) -> list[ca.SX]:
    """The fall of enthalpy in each cell, for gas that enters the first with h."""
    falls = []
    for wall, tilt in zip(walls, tilts, strict=True):
        falls.append((1 - kept) * (h - wall) - tilt)
        h = h - falls[-1]
    return falls


def _limited_rises(h: Sequence[ca.SX]) -> list[ca.SX]:
    """The rise over each cell, limited so that slow gas does not leave hotter than any wall.

    Inner cells take van Leer's mean of the steps on both sides. An end cell takes its one step,
    or less if the profile flattens towards it.
    """

    def inner(a: ca.SX, b: ca.SX) -> ca.SX:
        return (a * ca.fabs(b) + b * ca.fabs(a)) / (ca.fabs(a) + ca.fabs(b) + 1e-3)

    def end(near: ca.SX, far: ca.SX) -> ca.SX:
        return ca.fmax(ca.fmin(near, 0), ca.fmin((3 * near - far) / 2, ca.fmax(near, 0)))

    steps = [b - a for a, b in pairwise(h)]
    middle = [inner(a, b) for a, b in pairwise(steps)]
    return [end(steps[0], steps[1]), *middle, end(steps[-1], steps[-2])]
