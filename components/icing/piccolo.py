"""The hot jets of a spray tube, inside a leading edge."""

from __future__ import annotations

from numbers import Integral

import casadi as ca

from ...modelling import Equations, ModelError, Parameter, Value, Variable, in_stream
from ..gas import TwoPort
from ..thermal import HeatPort


class PiccoloJets(TwoPort):
    """Air that has left the holes of a spray tube at `a`, heats a skin, and is spent at `b`.

    It loses no pressure, so put an `Orifice` for the holes ahead of it. Each jet serves an equal
    share of the skin, taken as a disc of the radius R. The mean coefficient there is that of
    Goldstein, Behbahani and Heppelmann (1986), for a jet of the diameter d at the distance L:
    Nu = Re^0.76 (24 − |L/d − 7.75|)/(533 + 44 (R/d)^1.394). That is for one jet on a flat wall,
    and its use in a leading edge is assumed.

    The air passes the ports `heat` in turn, each an equal share of the skin, and cools on its way,
    with the properties that it has at `a`. Air that flows backwards exchanges no heat.

    Args:
        holes_area: Of all holes together.
        skin_area: That the jets heat.
        cells: How many heat ports there are.
    """

    def __init__(
        self, holes_area: Value, skin_area: Value, cells: int, *, hole_diameter: Value = 2e-3
    ) -> None:
        if not isinstance(cells, Integral) or cells < 1:
            raise ModelError(f"A spray tube's jets need 1 or more `cells`, not {cells!r}.")
        super().__init__()
        self.holes_area = Parameter(holes_area, unit="m2", min=1e-9)
        self.skin_area = Parameter(skin_area, unit="m2", min=1e-9)
        self.hole_diameter = Parameter(
            hole_diameter, unit="m", min=1e-5, display_unit="mm", doc="Assumed"
        )
        self.distance = Parameter(7.75, unit="1", min=2, max=12, doc="L/d, to the skin (assumed)")
        self.alpha = Variable(unit="W/(m2.K)", doc="Mean coefficient")
        self.Q = Variable(unit="W", nominal=1e4, display_unit="kW", doc="Given to the skin")
        self.T = [
            Variable(unit="K", display_unit="degC", doc="Of the air behind a cell")
            for _ in range(cells)
        ]
        self.heat = [HeatPort() for _ in range(cells)]

    def outflow(self) -> Equations:
        gas, d, h = self.gas, self.hole_diameter, in_stream(self.a.h)
        T, flow = gas.T_from_h(h), ca.fmax(self.m_flow, 1e-9)
        radius = ca.sqrt(self.skin_area / self.holes_area) / 2
        shape = (24 - ca.fabs(self.distance - 7.75)) / (533 + 44 * radius**1.394)
        Re = flow * d / (self.holes_area * gas.viscosity(T))
        yield self.alpha == shape * Re**0.76 * gas.conductivity(T) / d

        cp = gas.cp(T)
        passing = 1 - ca.exp(-self.alpha * self.skin_area / (len(self.heat) * flow * cp))
        for port, ahead, behind in zip(self.heat, [T, *self.T], self.T, strict=False):
            yield behind == ahead - passing * (ahead - port.T)
            yield port.Q == ca.fmax(self.m_flow, 0) * cp * (behind - ahead)
        yield self.Q == -sum(port.Q for port in self.heat)
        yield self.a.h == in_stream(self.b.h)
        yield self.b.h == h - cp * (T - self.T[-1])

    def equations(self) -> Equations:
        yield super().equations()
        yield self.a.p == self.b.p
