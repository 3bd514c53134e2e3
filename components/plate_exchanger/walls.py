"""The solids of the exchanger."""

from __future__ import annotations

import casadi as ca

from ...modelling import Equations, Model, Variable, der
from ..materials import Metal
from ..thermal import HeatPort

INSULATION_CONDUCTIVITY = 0.05
"""In W/(m K): mineral fibre at about 150 °C, assumed."""
INSULATION_CAPACITY = 8e4
"""In J/(m³ K), likewise."""


class Plate(Model):
    """A grid of cells that store heat and conduct it in their plane, and to the casing at `edge`.

    The first index runs along the length. Half of each adjoining fin counts as plate: it stores
    heat, and conducts along its own direction.

    Args:
        count: How many equal plates it stands for. The ports carry the heat of all.
        fins: The fins' metal, as a thickness, that runs along the length and along the width.
        source: Heat that is released evenly over the grid.
    """

    def __init__(
        self,
        metal: Metal,
        *,
        grid: tuple[int, int],
        count: int,
        size: tuple[ca.SX, ca.SX],
        thickness: ca.SX,
        fins: tuple[ca.SX | float, ca.SX | float],
        source: ca.SX | float,
        T_start: ca.SX,
    ) -> None:
        self._metal, self._grid, self._count, self._size = metal, grid, count, size
        self._thickness, self._fins, self._source = thickness, fins, source
        self.volume = count * size[0] * size[1] * (thickness + sum(fins))
        rows, columns = range(grid[0]), range(grid[1])
        self.T = [
            [Variable(unit="K", start=T_start, display_unit="degC") for _ in columns] for _ in rows
        ]
        self.cells = [[HeatPort() for _ in columns] for _ in rows]
        self.edge = HeatPort()

    def equations(self) -> Equations:
        (nx, ny), metal = self._grid, self._metal
        T = {(i, j): self.T[i][j] for i in range(nx) for j in range(ny)}
        k = {cell: metal.conductivity(T[cell]) for cell in T}
        aspect = (self._size[1] / ny) / (self._size[0] / nx)
        to_casing = []
        for i, j in T:
            Q = self.cells[i][j].Q + self._source / len(T)
            for neighbours, shape, fins in (
                ([(i - 1, j), (i + 1, j)], self._count * aspect, self._fins[0]),
                ([(i, j - 1), (i, j + 1)], self._count / aspect, self._fins[1]),
            ):
                for other in neighbours:
                    if other in T:
                        G = shape * (self._thickness + fins) / 2 * (k[i, j] + k[other])
                        Q += G * (T[other] - T[i, j])
                    else:
                        G = 2 * shape * self._thickness * k[i, j]
                        to_casing.append(G * (T[i, j] - self.edge.T))
                        Q -= to_casing[-1]
            capacity = metal.density * self.volume / len(T) * metal.specific_heat(T[i, j])
            yield self.cells[i][j].T == T[i, j]
            yield capacity * der(T[i, j]) == Q
        yield self.edge.Q == -sum(to_casing)


class Skin(Model):
    """An outer surface in equal patches, bare or under insulation that stores heat.

    Args:
        alpha: The coefficient to the surroundings, radiation included.
        insulation: Its thickness, or None. `T` is then the temperature half-way through it.
    """

    def __init__(
        self, area: ca.SX, alpha: ca.SX, insulation: ca.SX | None, T_start: ca.SX, patches: int
    ) -> None:
        self._area, self._alpha, self._insulation = area, alpha, insulation
        self.inside = [HeatPort() for _ in range(patches)]
        self.outside = HeatPort()
        if insulation is not None:
            self.capacity = INSULATION_CAPACITY * area * insulation
            self.T = Variable(unit="K", start=T_start, display_unit="degC")

    def equations(self) -> Equations:
        area, alpha, patches = self._area, self._alpha, len(self.inside)
        taken = sum(port.Q for port in self.inside) + self.outside.Q
        if self._insulation is None:
            G, T = alpha * area, self.outside.T
            yield taken == 0
        else:
            half = INSULATION_CONDUCTIVITY / (self._insulation / 2)
            G, T = half * area, self.T
            yield self.outside.Q == G * alpha / (half + alpha) * (self.outside.T - T)
            yield self.capacity * der(T) == taken
        for port in self.inside:
            yield port.Q == G / patches * (port.T - T)
