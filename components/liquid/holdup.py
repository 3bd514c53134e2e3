"""The liquid that a pipe or a pump holds."""

from __future__ import annotations

from collections.abc import Callable

import casadi as ca

from ...modelling import Equations, Parameter, Value, Variable, der, in_stream, no_event
from ..gas.ports import P_STANDARD
from ..units import ATM
from .ports import GRAVITY, Passage, stays_liquid
from .properties import Liquid

Heating = Callable[[ca.SX, ca.SX], ca.SX]
"""The power into a cell, from its temperature and how much warmer its inflow is."""


class Holdup(Passage):
    """A passage that holds liquid in a row of well-mixed cells of equal mass.

    The mass follows the mean pressure and the temperatures with a short lag. So a closed loop or a
    trapped line has a pressure, and yet the part can be joined to any other. `m_flow` is the mean
    of the flows at its two ends. Without `p_start`, the mass starts settled.
    """

    def __init__(self, V: ca.SX, p_start: Value | None, T_start: Value, liquid: Liquid) -> None:
        super().__init__(liquid=liquid)
        self._volume = V
        self.p_start = None
        if p_start is not None:
            self.p_start = Parameter(
                p_start, unit="Pa", min=1, display_unit="bar", doc="Initial mean pressure"
            )
        self.T_start = Parameter(
            T_start, unit="K", min=1, display_unit="degC", doc="Initial temperature"
        )
        self.m = Variable(unit="kg", doc="Mass of liquid")
        p = P_STANDARD if self.p_start is None else self.p_start
        self.surplus = Variable(
            unit="1",
            start=(p - ATM) / liquid.bulk_modulus(self.T_start),
            nominal=1e-3,
            doc="The share by which m exceeds that at 1 atm and T_start",
        )
        self.inflow = Variable(unit="kg/s", doc="Net flow in through both ports")

    def initial_equations(self) -> Equations:
        if self.p_start is None:
            yield der(self.surplus) == 0

    def _balances(
        self, cells: list[Variable], heating: Heating, lag: Value, rise: Value = 0.0
    ) -> Equations:
        liquid, a, b, n = self.liquid, self.a, self.b, len(cells)
        yield super().equations()
        m_start = liquid.density(self.T_start) * self._volume
        density = n / sum(1 / liquid.density(T, (a.p + b.p) / 2) for T in cells)
        yield self.m == m_start * (1 + self.surplus)
        yield self.inflow == (density * self._volume - self.m) / lag
        yield der(self.surplus) == self.inflow / m_start

        # At each face: the flow towards b, and the enthalpy and potential energy from either side.
        flows = [self.m_flow + (0.5 - i / n) * self.inflow for i in range(n + 1)]
        p = [a.p - i / n * self.dp for i in range(n)] + [b.p]
        lift = [i / n * GRAVITY * rise for i in range(n + 1)]
        from_a = [
            in_stream(a.h),
            *(liquid.h(T, p[i + 1]) + lift[i + 1] for i, T in enumerate(cells)),
        ]
        from_b = [
            *(liquid.h(T, p[i]) + lift[i] for i, T in enumerate(cells)),
            in_stream(b.h) + lift[n],
        ]
        yield a.m_flow == flows[0]
        yield b.m_flow == -flows[n]
        yield a.h == from_b[0]
        yield b.h == from_a[n] - lift[n]
        for i, T in enumerate(cells):
            cp, own = liquid.cp(T, (p[i] + p[i + 1]) / 2), (from_b[i] + from_a[i + 1]) / 2
            enters, leaves = (
                ca.fmax(flows[k], 0) * (from_a[k] - own) + ca.fmin(flows[k], 0) * (from_b[k] - own)
                for k in (i, i + 1)
            )
            forward, backward = from_a[i] - from_a[i + 1], from_b[i + 1] - from_b[i]
            warmer = ca.if_else(no_event(self.m_flow >= 0), forward, backward) / cp
            yield self.m / n * cp * der(T) == enters - leaves + heating(T, warmer)
        for i, T in enumerate(cells):
            yield stays_liquid(liquid, T, ca.fmin(p[i], p[i + 1]))
