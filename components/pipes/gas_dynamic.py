"""A pipe that carries waves."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from itertools import pairwise
from numbers import Integral

import casadi as ca
import numpy as np

from ...modelling import Equations, ModelError, Parameter, Rate, Value, Variable, connect
from ..gas import AIR, Gas, GasPort
from ..gas.ports import P_STANDARD, T_STANDARD
from .ends import End
from .finite_volumes import Cell, Face
from .friction import friction_times_reynolds
from .geometry import Bore

Profile = Value | Sequence[float] | np.ndarray
"""One value for the whole pipe, or one for each cell."""


class GasDynamicPipe(Bore):
    """The one-dimensional Euler equations with wall friction, after Chyrva (2018), §4.2.

    Conservative finite volumes of second order capture shocks and choking. A port's pressure is
    total pressure for inflow and static pressure for outflow. An unconnected port is a closed
    end. The real-time solver subdivides its step for this pipe alone, to keep `longest_step`.

    Args:
        friction: Darcy's factor f.
        roughness: Makes each cell's f follow its Reynolds number, in place of `friction`: laminar,
            or after Colebrook, as in steady flow.
        cells: Three or more. The cost grows with their square.
        p_start, T_start: The gas at rest: one value, or a list with one for each cell.
        zeta: The sum of the local loss coefficients, without the outlet's 1.
        courant: The share of a cell that the fastest wave may cross in a substep. Up to 0.9 is
            stable. From about 0.3 the steps' error at a front nears 1 %, and the solver may warn.
        max_substeps: A solver step that needs more substeps fails, which bounds the work.
    """

    def __init__(
        self,
        length: Value,
        diameter: Value,
        friction: Value = 0.02,
        cells: int = 20,
        p_start: Profile = P_STANDARD,
        T_start: Profile = T_STANDARD,
        *,
        roughness: Value | None = None,
        zeta: Value = 0.0,
        courant: Value = 0.25,
        max_substeps: int = 28_000,
        gas: Gas = AIR,
    ) -> None:
        if not isinstance(cells, Integral) or cells < 3:
            raise ModelError(f"A GasDynamicPipe needs a whole number of cells ≥ 3, not {cells!r}.")
        self.gas = gas
        self._declare_bore(length, diameter, friction, zeta, roughness)
        self.courant = Parameter(courant, unit="1", min=0.01, max=0.9, doc="CFL number")
        self.p_start = _parameters("p_start", p_start, cells, "Pa", "bar")
        self.T_start = _parameters("T_start", T_start, cells, "K", "degC")
        p, T = (x if isinstance(x, list) else [x] * cells for x in (self.p_start, self.T_start))
        self.a, self.b = GasPort(p_start=p[0]), GasPort(p_start=p[-1])
        self.end_a, self.end_b = End(p[0], gas), End(p[-1], gas)
        self.cells = [Cell(*start, gas) for start in zip(p, T, strict=True)]
        self.faces = [Face(gas) for _ in range(cells - 1)]
        self.m_flow = Variable(unit="kg/s", doc="Mass flow in at a")
        self.m = Variable(unit="kg", doc="Mass of gas")
        self.E = Variable(unit="J", doc="Internal and kinetic energy")
        self.longest_step = Variable(unit="s", nominal=1e-4, doc="The CFL limit")
        self.rate = Rate(method="explicit", limit=self.longest_step, max_substeps=max_substeps)

    def equations(self) -> Equations:
        area, dx, cells = self.area, self.length / len(self.cells), self.cells
        drags = [self._drag(cell) for cell in cells]
        # The end cells stay level: an extrapolated slope would undershoot as a shock arrives.
        for i, cell in enumerate(cells):
            yield cell.slopes(cells[max(i - 1, 0)], cells[min(i + 1, len(cells) - 1)])
        for face, (left, right) in zip(self.faces, pairwise(cells), strict=True):
            yield face.waves(left.at(1), right.at(-1))
        yield connect(self.a, self.end_a.port)
        yield connect(self.b, self.end_b.port)
        yield self.end_a.wave(cells[0].at(0), area)
        yield self.end_b.wave(cells[-1].at(0).mirrored(), area)

        mass, momentum, energy = self.end_b.flux(area)
        inner = [face.flux() for face in self.faces]
        fluxes = [self.end_a.flux(area), *inner, (-mass, momentum, -energy)]
        for cell, drag, (inflow, outflow) in zip(cells, drags, pairwise(fluxes), strict=True):
            yield cell.balances(inflow, outflow, dx, drag)

        # Friction counts as a speed too, since it can be the faster process in a long cell.
        speeds = [
            ca.fabs(cell.v) + drag * dx / 2 + cell.at(0).c
            for cell, drag in zip(cells, drags, strict=True)
        ]
        fastest = reduce(ca.fmax, [self.end_a.signal_speed, self.end_b.signal_speed, *speeds])
        yield self.longest_step == self.courant * dx / fastest
        yield self.m_flow == self.a.m_flow
        yield self.m == area * dx * sum(cell.rho for cell in cells)
        yield self.E == area * dx * sum(cell.E for cell in cells)

    def _drag(self, cell: Cell) -> ca.SX:
        """The loss coefficient per unit length, times the speed."""
        if self.roughness is None:
            return self.loss / self.length * ca.fabs(cell.v)
        D, viscosity = self.diameter, self.gas.viscosity(cell.T)
        product = friction_times_reynolds(ca.fabs(cell.G) * D / viscosity, self.roughness / D)
        return product * viscosity / (cell.rho * D**2) + self.zeta / self.length * ca.fabs(cell.v)


def _parameters(
    name: str, profile: Profile, cells: int, unit: str, display_unit: str
) -> Parameter | list[Parameter]:
    if not isinstance(profile, Sequence | np.ndarray):
        return Parameter(profile, unit=unit, min=0, display_unit=display_unit)
    if len(profile) != cells:
        raise ModelError(
            f"A GasDynamicPipe of {cells} cells needs one {name} or {cells}, not {len(profile)}."
        )
    return [Parameter(x, unit=unit, min=0, display_unit=display_unit) for x in profile]
