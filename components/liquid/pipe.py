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
    require,
)
from ..gas.ports import T_STANDARD
from ..pipes.friction import reynolds
from ..thermal import HeatPort
from ..tube_exchanger import Channel
from .holdup import Holdup
from .ports import GRAVITY
from .properties import WATER, Liquid


class Pipe(Holdup):
    """A round pipe: Δp = (f L/D + ζ) ρ v²/2 + ρ g rise, with f laminar or after Colebrook.

    The liquid is held in `cells` of one temperature each. A steady outlet temperature is that of
    the exact exponential law with any number of cells, and more cells keep a front sharper. The
    liquid expands and is compressed, with a lag of the time that sound takes through the pipe. It
    has no inertia, so there is no water hammer.

    Args:
        zeta: The sum of the local loss coefficients. A free outlet adds 1.
        rise: How much higher b is than a.
        p_start: The mean pressure to start from, as in a closed loop. By default it is settled.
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
        p_start: Value | None = None,
        T_start: Value = T_STANDARD,
        heat_port: bool = False,
        alpha: Value | None = None,
        liquid: Liquid = WATER,
    ) -> None:
        if not isinstance(cells, Integral) or cells < 1:
            raise ModelError(f"A Pipe needs a whole number of cells, not {cells!r}.")
        if alpha is not None and not heat_port:
            raise ModelError("A Pipe's `alpha` needs heat_port=True.")
        self.length = Parameter(length, unit="m", min=1e-6, doc="Length")
        self.diameter = Parameter(diameter, unit="m", min=1e-6, display_unit="mm", doc="Bore")
        self.roughness = Parameter(
            roughness, unit="m", min=0, display_unit="mm", doc="Of the wall; drawn tube is assumed"
        )
        self.zeta = Parameter(zeta, unit="1", min=0, doc="Local losses")
        self.rise = Parameter(rise, unit="m", doc="Height of b above a")
        self.area = Parameter(math.pi / 4 * self.diameter**2, unit="m2", doc="Of the bore")
        super().__init__(self.area * self.length, p_start, T_start, liquid)
        self.T = [
            Variable(
                unit="K", start=self.T_start, display_unit="degC", doc="Of a cell, from a to b"
            )
            for _ in range(cells)
        ]
        self.Re = Variable(unit="1", doc="Reynolds number, with the sign of the flow")
        self.wall = HeatPort() if heat_port else None
        self._correlated = alpha is None
        if heat_port:
            self.alpha = Signal(alpha, unit="W/(m2.K)", min=0, doc="Heat-transfer coefficient")

    def equations(self) -> Equations:
        liquid, D, cells, heats = self.liquid, self.diameter, len(self.T), []
        bulk = sum(self.T, ca.SX(0)) / cells
        density = liquid.density(bulk, (self.a.p + self.b.p) / 2)
        viscosity = sum(map(liquid.viscosity, self.T)) / cells
        drive = 2 * density * (self.dp - density * GRAVITY * self.rise) * (D / viscosity) ** 2
        yield require(self.roughness < 0.1 * D, "the roughness must be under a tenth of the bore")
        yield self.Re == reynolds(drive, self.length / D, self.roughness / D, self.zeta)
        yield self.m_flow == self.Re * viscosity * self.area / D

        def heating(T: ca.SX, warmer: ca.SX) -> ca.SX:
            heats.append(self._heat(T, warmer))
            return heats[-1]

        sound = ca.sqrt(liquid.bulk_modulus(self.T_start) / liquid.density(self.T_start))
        yield from self._balances(self.T, heating, self.length / sound, self.rise)
        if self.wall is not None:
            yield self.wall.Q == sum(heats)
            if self._correlated:
                channel = Channel(self.area, math.pi * D, self.length, cast(Any, liquid))
                yield self.alpha == channel.alpha(self.m_flow, bulk, bulk)

    def _heat(self, T: ca.SX, warmer: ca.SX) -> ca.SX:
        """Into a cell that liquid enters at T + `warmer`, and leaves at T."""
        if self.wall is None:
            return ca.SX(0)
        G = self.alpha * math.pi * self.diameter * self.length / len(self.T) + 1e-9
        ntu = G / (ca.fabs(self.m_flow) * self.liquid.cp(T + warmer / 2) + 1e-9 * G)
        inlet_share = 1 / ntu + ca.exp(-ntu) / ca.expm1(-ntu)  # in the exponential's mean
        return G * (self.wall.T - T - inlet_share * warmer)
