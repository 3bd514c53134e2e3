"""A wing's leading edge in a cloud, in cells along the chord."""

from __future__ import annotations

from itertools import pairwise
from numbers import Integral

import casadi as ca

from ...modelling import (
    Equations,
    Model,
    ModelError,
    Parameter,
    Signal,
    Value,
    Variable,
    connect,
)
from ..gas import AIR
from ..thermal import HeatPort, ThermalConductor
from .cloud import Cloud
from .stagnation import StagnationLine
from .surface import WetSurface

_RECOVERY = 0.89  # Pr^⅓, of a turbulent boundary layer


class LeadingEdge(Model):
    """A heated zone of skin from the stagnation line aft, and an unheated one behind it.

    Each cell is a `WetSurface`, whose water runs into the next. The upper and the lower face are
    alike, so a cell stands for both. The heated cells conduct heat to each other, and take it at
    the ports `heat`, from front to back. No heat crosses the joint to the unheated zone.

    The stagnation line is that of a cylinder. How the flow varies with the distance s from there
    is assumed. The air speeds up as on a cylinder, and levels off at `overspeed`. Convection passes
    over about one radius into that of a turbulent plate, Nu = 0.0296 Re^0.8 Pr^⅓. The catch falls
    as a parabola to nothing at s = ¾ β D, so that β² of the drops ahead of the diameter strike.

    Args:
        diameter: Twice the radius of the nose.
        heated_length, aft_length: Of the zones, along one face.
        cells: In the heated zone. The other has a quarter as many, and at least one.
    """

    def __init__(
        self,
        cloud: Cloud,
        *,
        diameter: Value = 0.1,
        span: Value = 12.0,
        heated_length: Value = 0.15,
        aft_length: Value = 0.5,
        thickness: Value = 2e-3,
        cells: int = 8,
    ) -> None:
        if not isinstance(cells, Integral) or cells < 1:
            raise ModelError(f"A leading edge needs 1 or more `cells`, not {cells!r}.")
        self.diameter = _size(diameter, "Of the nose")
        self.span = _size(span, "Of the heated zone")
        self.heated_length = _size(heated_length, "Along one face")
        self.aft_length = _size(aft_length, "On which water that runs back can freeze")
        self.thickness = _size(thickness, "Of the skin")
        self.heat_capacity = Parameter(
            2.44e6, unit="J/(m3.K)", min=1e4, doc="Of the skin, an aluminium alloy (assumed)"
        )
        self.conductivity = Parameter(150.0, unit="W/(m.K)", min=0, doc="Of the skin (assumed)")
        self.overspeed = Parameter(
            1.2, unit="1", min=0.5, max=1.5, doc="Behind the nose, over the airspeed (assumed)"
        )
        self.water_speed = Parameter(0.1, unit="m/s", min=1e-3, doc="Of runback (assumed)")
        self.heated_area = Parameter(2 * self.span * self.heated_length, unit="m2")
        self.line = StagnationLine(cloud, self.diameter)

        count = max(cells // 4, 1)
        edges = [self.heated_length * i / cells for i in range(cells + 1)]
        edges += [self.heated_length + self.aft_length * (i + 1) / count for i in range(count)]
        surfaces: list[WetSurface] = []
        for front, back in pairwise(edges):
            surfaces.append(self._cell(cloud, front, back, surfaces[-1] if surfaces else None))
        self.cells, self.aft = surfaces[:cells], surfaces[cells:]
        G = 2 * self.span * self.thickness * self.conductivity * cells / self.heated_length
        self.skin = [ThermalConductor(G) for _ in range(cells - 1)]
        self.heat = [HeatPort() for _ in range(cells)]

        self.T_nose = Signal(
            self.cells[0].T, unit="K", display_unit="degC", doc="Of the first cell"
        )
        self.T_coldest = Variable(unit="K", display_unit="degC", doc="Of the heated cells")
        self.ice = Variable(unit="m", display_unit="mm", doc="The thickest, on the heated zone")
        self.runback_ice = Variable(unit="kg/m", doc="Behind it, for a metre of span")

    def _cell(
        self, cloud: Cloud, front: ca.SX, back: ca.SX, ahead: WetSurface | None
    ) -> WetSurface:
        line, D, s = self.line, self.diameter, (front + back) / 2
        speed = self.overspeed * ca.tanh(4 * s / (self.overspeed * D))
        cooling = (cloud.T_total - cloud.T) * speed**2
        expansion = 1 - cooling / cloud.T_total

        plate = 0.0296 * AIR.prandtl(cloud.T) ** (1 / 3) * ca.fmax(line.Re, 1e-9) ** 0.8
        turbulent = plate * AIR.conductivity(cloud.T) * ((speed * s / D) ** 0.8 / s)
        laminar = ca.exp(-((2 * s / D) ** 2))
        alpha = laminar * line.alpha + (1 - laminar) * ca.fmax(turbulent, line.alpha_still)

        reach = 0.75 * D * ca.fmax(line.beta, 1e-9)
        x0, x1 = ca.fmin(front / reach, 1), ca.fmin(back / reach, 1)
        caught = reach * (x1 - x0 - (x1**3 - x0**3) / 3) / (back - front)
        return WetSurface(
            cloud,
            2 * self.span * (back - front),
            self.heat_capacity * self.thickness,
            alpha,
            line.catch * caught,
            T_recovery=cloud.T_total - (1 - _RECOVERY) * cooling,
            p=cloud.p_total * expansion**3 * ca.sqrt(expansion),
            run_in=0.0 if ahead is None else ahead.run_off,
            h_run_in=0.0 if ahead is None else ahead.h_liquid,
            run_time=(back - front) / self.water_speed,
        )

    def equations(self) -> Equations:
        for port, cell in zip(self.heat, self.cells, strict=True):
            yield connect(port, cell.heat)
        for link, (front, back) in zip(self.skin, pairwise(self.cells), strict=True):
            yield connect(front.heat, link.a)
            yield connect(link.b, back.heat)
        yield self.T_coldest == ca.mmin(ca.vertcat(*(cell.T for cell in self.cells)))
        yield self.ice == ca.mmax(ca.vertcat(*(cell.ice for cell in self.cells)))
        yield self.runback_ice == sum(cell.frozen * cell.area for cell in self.aft) / self.span


def _size(value: Value, doc: str) -> Parameter:
    return Parameter(value, unit="m", min=1e-4, doc=f"{doc} (assumed)")
