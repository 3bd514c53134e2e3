"""Gas that flows along a wall, and a heat exchanger of two such streams on either side of a tube.

The gas stores neither mass nor heat and loses no pressure, which holds where it passes in much
less time than the wall takes to warm. Set the flow with a source or a restriction in series.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import pairwise
from numbers import Integral

import casadi as ca

from ..modelling import (
    Equations,
    Model,
    ModelError,
    Parameter,
    Signal,
    Value,
    Variable,
    actual_stream,
    connect,
    in_stream,
)
from .gas import AIR, Gas, GasPort, TwoPort
from .limits import clip
from .thermal import HeatCapacitor, HeatPort

__all__ = ["Channel", "GasPassage", "TubeExchanger"]

LAMINAR, TURBULENT = 2300.0, 4000.0


@dataclass(frozen=True, eq=False)
class Channel:
    """The path of one stream: its cross-section, wetted perimeter, length and gas."""

    area: Value
    perimeter: Value
    length: Value
    gas: Gas = AIR

    def reynolds(self, m_flow: Value, T: Value) -> ca.SX:
        """On the hydraulic diameter."""
        return 4 * ca.fabs(m_flow) / (self.perimeter * self.gas.viscosity(T))

    def alpha(self, m_flow: Value, T: Value, T_wall: Value) -> ca.SX:
        """The mean heat-transfer coefficient of a straight, smooth duct, without radiation.

        Up to Re = 2300 it is Sieder and Tate's, and at least Nu = 3.66. From 4000 it is
        Gnielinski's, and between the two it is linear in Re. Expect ± 20 %.
        """
        gas, diameter = self.gas, 4 * self.area / self.perimeter
        Re, Pr = self.reynolds(m_flow, T), gas.prandtl(T)
        graetz = ca.fmax(ca.fmin(Re, LAMINAR) * Pr * diameter / self.length, 1)
        laminar = 1.86 * graetz ** (1 / 3) * (gas.viscosity(T) / gas.viscosity(T_wall)) ** 0.14
        fast = ca.fmax(Re, TURBULENT)
        eighth = (0.79 * ca.log(fast) - 1.64) ** -2 / 8  # of Darcy's friction factor
        turbulent = eighth * (fast - 1000) * Pr / (1 + 12.7 * eighth**0.5 * (Pr ** (2 / 3) - 1))
        share = clip((Re - LAMINAR) / (TURBULENT - LAMINAR), 0, 1)
        nusselt = (1 - share) * ca.fmax(laminar, 3.66) + share * turbulent
        return nusselt * gas.conductivity(T) / diameter


class _Passage(TwoPort):
    """Gas nears the enthalpy that it would have at the wall's temperature as exp(−G/(ṁ c_p))."""

    def __init__(self, gas: Gas) -> None:
        super().__init__(gas=gas)
        self.wall = HeatPort()

    def conductance(self, T: ca.SX) -> ca.SX:
        """G, for gas that enters at T."""
        raise NotImplementedError

    def _leaving(self, h: ca.SX) -> ca.SX:
        T, h_wall = self.gas.T_from_h(h), self.gas.h(self.wall.T)
        capacity = (ca.fabs(self.m_flow) + 1e-12) * self.gas.cp((T + self.wall.T) / 2)
        return h_wall + (h - h_wall) * ca.exp(-self.conductance(T) / capacity)

    def outflow(self) -> Equations:
        yield self.b.h == self._leaving(in_stream(self.a.h))
        yield self.a.h == self._leaving(in_stream(self.b.h))

    def equations(self) -> Equations:
        yield super().equations()
        yield self.dp == 0
        yield self.wall.Q == self.m_flow * (actual_stream(self.b.h) - actual_stream(self.a.h))


class GasPassage(_Passage):
    """Gas that flows, either way, along a `wall` of one temperature with the conductance G.

    It never passes the wall's temperature, however slowly it flows. G may be an expression.
    """

    def __init__(self, G: Value, *, gas: Gas = AIR) -> None:
        super().__init__(gas)
        self.G = Signal(G, unit="W/K", min=0, doc="Conductance between gas and wall")

    def conductance(self, T: ca.SX) -> ca.SX:
        return self.G


class _Cell(_Passage):
    """A stretch of a channel, with its share of the surface and of the wall's resistance."""

    def __init__(self, channel: Channel, surface: Value, resistance: Value) -> None:
        super().__init__(channel.gas)
        self._channel = channel
        self.surface = Parameter(surface, unit="m2")
        self.resistance = Parameter(resistance, unit="K/W", doc="To the middle of the wall")
        self.alpha = Variable(unit="W/(m2.K)", doc="Heat-transfer coefficient")
        self.Re = Variable(unit="1", doc="Reynolds number")

    def conductance(self, T: ca.SX) -> ca.SX:
        return 1 / (
            1 / (self._channel.alpha(self.m_flow, T, self.wall.T) * self.surface) + self.resistance
        )

    def equations(self) -> Equations:
        yield super().equations()
        T = self.inlet_temperature()
        yield self.alpha == self._channel.alpha(self.m_flow, T, self.wall.T)
        yield self.Re == self._channel.reynolds(self.m_flow, T)


class TubeExchanger(Model):
    """A tube between the streams `inside` and `outside`, each of which flows from its a to its b.

    The tube is cut into `cells` rings that store heat, with no conduction along it. The error
    falls with the square of their number. Either stream may stop or reverse.
    """

    def __init__(
        self,
        inside: Channel,
        outside: Channel,
        *,
        r_inner: Value,
        r_outer: Value,
        length: Value,
        conductivity: Value,
        density: Value = 7900.0,
        specific_heat: Value = 500.0,
        T_start: Value = 293.15,
        counterflow: bool = False,
        cells: int = 4,
    ) -> None:
        if not isinstance(cells, Integral) or cells < 1:
            raise ModelError(f"A tube exchanger needs a whole number of cells, not {cells!r}.")
        self._counterflow = counterflow
        self.r_inner = Parameter(r_inner, unit="m", min=1e-6, display_unit="mm")
        self.r_outer = Parameter(r_outer, unit="m", min=1e-6, display_unit="mm")
        self.thickness = Parameter(self.r_outer - self.r_inner, unit="m", min=1e-6)
        self.length = Parameter(length, unit="m", min=1e-6, display_unit="mm")
        self.conductivity = Parameter(conductivity, unit="W/(m.K)", min=1e-6, doc="Of the tube")
        self.density = Parameter(density, unit="kg/m3", min=1e-6, doc="Steel's is assumed")
        self.specific_heat = Parameter(
            specific_heat, unit="J/(kg.K)", min=1e-6, doc="Steel's is assumed"
        )
        self.T_start = Parameter(T_start, unit="K", min=0, display_unit="degC")
        self.Q = Variable(unit="W", doc="Heat that the outer stream gains")
        self.inside_a, self.inside_b = GasPort(), GasPort()
        self.outside_a, self.outside_b = GasPort(), GasPort()

        girth = 2 * math.pi * self.length / cells
        volume = girth * (self.r_inner + self.r_outer) / 2 * self.thickness
        half = ca.log(self.r_outer / self.r_inner) / (2 * girth * self.conductivity)
        capacity = volume * self.density * self.specific_heat
        self.rings = [HeatCapacitor(capacity, self.T_start) for _ in range(cells)]
        self.inside = [_Cell(inside, girth * self.r_inner, half) for _ in range(cells)]
        self.outside = [_Cell(outside, girth * self.r_outer, half) for _ in range(cells)]

    def equations(self) -> Equations:
        for a, cells, b in (
            (self.inside_a, self.inside, self.inside_b),
            (self.outside_a, self.outside, self.outside_b),
        ):
            yield connect(a, cells[0].a)
            for first, second in pairwise(cells):
                yield connect(first.b, second.a)
            yield connect(cells[-1].b, b)
        facing = self.outside[::-1] if self._counterflow else self.outside
        for ring, inner, outer in zip(self.rings, self.inside, facing, strict=True):
            yield connect(ring.port, inner.wall, outer.wall)
        yield self.Q == sum(cell.wall.Q for cell in self.outside)
