"""A pipe that holds liquid, with friction and a wall that heats it."""

from __future__ import annotations

import math
from numbers import Integral
from typing import Any, cast

import casadi as ca

from ...modelling import (
    Equations,
    ModelError,
    Parameter,
    Signal,
    Value,
    Variable,
    der,
    in_stream,
    no_event,
    require,
)
from ..gas.ports import T_STANDARD
from ..pipes.friction import reynolds
from ..thermal import HeatPort
from ..tube_exchanger import Channel
from .ports import GRAVITY, Passage, stays_liquid
from .properties import WATER, Liquid


class Pipe(Passage):
    """A round pipe: Δp = (f L/D + ζ) ρ v²/2 + ρ g rise, with f laminar or after Colebrook.

    The liquid is held in `cells` of one temperature each, and expands as it warms. It has no
    inertia, and is not compressed: add a `Volume` for that. A steady outlet temperature is that of
    the exact exponential law with any number of cells, and more cells keep a front sharper.

    Args:
        zeta: The sum of the local loss coefficients. A free outlet adds 1.
        rise: How much higher b is than a.
        heat_port: Adds the port `wall`, at the one temperature of the inner surface. Join it to a
            `HeatCapacitor` for the metal, or to a source.
        alpha: The heat-transfer coefficient, which may be an expression. By default it is that of
            `tube_exchanger.Channel`, with the properties of the bulk.
    """

    def __init__(
        self,
        length: Value,
        diameter: Value,
        *,
        roughness: Value = 1.5e-6,
        zeta: Value = 0.0,
        rise: Value = 0.0,
        cells: int = 1,
        T_start: Value = T_STANDARD,
        heat_port: bool = False,
        alpha: Value | None = None,
        liquid: Liquid = WATER,
    ) -> None:
        if not isinstance(cells, Integral) or cells < 1:
            raise ModelError(f"A Pipe needs a whole number of cells, not {cells!r}.")
        if alpha is not None and not heat_port:
            raise ModelError("A Pipe's `alpha` needs heat_port=True.")
        super().__init__(liquid=liquid)
        self.length = Parameter(length, unit="m", min=1e-6, doc="Length")
        self.diameter = Parameter(diameter, unit="m", min=1e-6, display_unit="mm", doc="Bore")
        self.roughness = Parameter(
            roughness, unit="m", min=0, display_unit="mm", doc="Of the wall; drawn tube is assumed"
        )
        self.zeta = Parameter(zeta, unit="1", min=0, doc="Local losses")
        self.rise = Parameter(rise, unit="m", doc="Height of b above a")
        self.T_start = Parameter(
            T_start, unit="K", min=1, display_unit="degC", doc="Initial temperature"
        )
        self.T = [
            Variable(
                unit="K", start=self.T_start, display_unit="degC", doc="Of a cell, from a to b"
            )
            for _ in range(cells)
        ]
        self.flows = [Variable(unit="kg/s", doc="Out of a cell, towards b") for _ in range(cells)]
        self.Re = Variable(unit="1", doc="Reynolds number, with the sign of the flow")
        self.m = Variable(unit="kg", doc="Mass of liquid")
        self.wall = HeatPort() if heat_port else None
        self._correlated = alpha is None
        if heat_port:
            self.alpha = Signal(alpha, unit="W/(m2.K)", min=0, doc="Heat-transfer coefficient")

    def equations(self) -> Equations:
        yield super().equations()
        liquid, D, cells = self.liquid, self.diameter, len(self.T)
        area, slenderness = math.pi / 4 * D**2, self.length / D
        density = sum(map(liquid.density, self.T)) / cells
        viscosity = sum(map(liquid.viscosity, self.T)) / cells
        drive = 2 * density * (self.dp - density * GRAVITY * self.rise) * (D / viscosity) ** 2
        yield require(self.roughness < 0.1 * D, "the roughness must be under a tenth of the bore")
        yield self.Re == reynolds(drive, slenderness, self.roughness / D, self.zeta)
        yield self.m_flow == self.Re * viscosity * area / D
        yield self.m == density * area * self.length
        yield self._cells(area * self.length / cells)
        yield stays_liquid(liquid, self.T[0], self.a.p)
        yield stays_liquid(liquid, self.T[-1], self.b.p)
        if self.wall is not None and self._correlated:
            channel = Channel(area, math.pi * D, self.length, cast(Any, liquid))
            bulk = sum(self.T, ca.SX(0)) / cells
            yield self.alpha == channel.alpha(self.m_flow, bulk, bulk)

    def _cells(self, volume: ca.SX) -> Equations:
        """Their balances, with all at the pressure and height of the pipe's middle."""
        liquid, p, lift = self.liquid, (self.a.p + self.b.p) / 2, GRAVITY * self.rise / 2
        h = [liquid.h(T, p) for T in self.T]
        h = [in_stream(self.a.h) - lift, *h, in_stream(self.b.h) + lift]
        flows, heats = [self.m_flow, *self.flows], []
        for i, T in enumerate(self.T):
            cp, before, after = liquid.cp(T, p), h[i] - h[i + 1], h[i + 2] - h[i + 1]
            heats.append(self._heat(T, cp, ca.if_else(no_event(self.m_flow >= 0), before, after)))
            gain, swelling = ca.fmax(flows[i], 0) * before + heats[-1], liquid.expansion(T) / cp
            # What enters from b's side makes the cell swell too; this is that balance, solved.
            out = flows[i] + swelling * gain
            yield flows[i + 1] == ca.fmax(out, 0) + ca.fmin(out, 0) / (1 + swelling * after)
            gain += ca.fmax(-flows[i + 1], 0) * after
            yield liquid.density(T) * volume * cp * der(T) == gain
        yield self.b.m_flow == -flows[-1]
        yield self.a.h == h[1] + lift
        yield self.b.h == h[-2] - lift
        if self.wall is not None:
            yield self.wall.Q == sum(heats)

    def _heat(self, T: ca.SX, cp: ca.SX, upstream: ca.SX) -> ca.SX:
        """Into a cell that leaves at T, and is entered with the further enthalpy `upstream`."""
        if self.wall is None:
            return ca.SX(0)
        G = self.alpha * math.pi * self.diameter * self.length / len(self.T) + 1e-9
        capacity = ca.fabs(self.m_flow) * cp + 1e-9 * G
        ntu = G / capacity
        inlet_share = 1 / ntu + ca.exp(-ntu) / ca.expm1(-ntu)  # in the exponential's mean
        return G * (self.wall.T - T - inlet_share * upstream / cp)
