"""The slow part of the exchanger: the stack of plates, its casing and its duct stubs."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

import casadi as ca

from ...modelling import Equations, Model, Output, Rate, Variable, connect, der, require
from ..materials import Metal
from ..thermal import HeatPort, MetalBody, ThermalConductor
from .channels import Channel, Path, Stub
from .fins import FinnedLayers
from .walls import Plate, Skin

Gaps = Counter[tuple[int, int]]
"""How many layers lie between each pair of grids."""


@dataclass(frozen=True, eq=False)
class Construction:
    """What the sides and the stack share. `PlateExchanger` describes each entry."""

    metal: Metal
    plates: int
    resolved: int
    grid: tuple[int, int]
    step: float
    plate_thickness: ca.SX
    cover_thickness: ca.SX
    wall_thickness: ca.SX
    stub_length: ca.SX
    insulation: ca.SX | None
    alpha_outside: ca.SX
    T_start: ca.SX

    @property
    def lag(self) -> float:
        """The time constant of what is relaxed, where an iteration would cost too much."""
        return max(0.1, 2 * self.step)

    def stack(self) -> list[int]:
        """The grid that stands for each sheet, from cover (0) to cover."""
        last = self.plates + 1
        return [min(i, last - i, self.resolved + 1) for i in range(last + 1)]

    def gaps(self) -> tuple[Gaps, Gaps]:
        """The hot layers and the cold ones, which lie at the covers."""
        pairs = [(min(pair), max(pair)) for pair in pairwise(self.stack())]
        return Counter(pairs[1::2]), Counter(pairs[::2])

    def skin(self, area: ca.SX, patches: int = 1) -> Skin:
        return Skin(area, self.alpha_outside, self.insulation, self.T_start, patches)


class Side(Path):
    """One gas's way: a stub, all its channels in parallel, and another stub.

    The channels share one pressure drop, so the hotter ones carry less. The `Output`s describe the
    whole way, whatever enters it: h_out = h_in + `added_to_b` − `effectiveness` h_in. While they
    are held, the slopes say how h_out follows the flow.
    """

    def __init__(
        self,
        build: Construction,
        layers: FinnedLayers,
        gaps: Gaps,
        *,
        cells: int,
        strips: int,
        diameter: ca.SX,
    ) -> None:
        super().__init__()
        self._layers, self.gaps = layers, gaps
        self.channels = [
            [
                Channel(
                    layers,
                    build.metal,
                    cells=cells,
                    share=count / (layers.layers * strips),
                    lag=build.lag,
                    T_start=build.T_start,
                )
                for _ in range(strips)
            ]
            for count in gaps.values()
        ]
        area = math.pi * diameter * build.stub_length
        volume = area * build.wall_thickness
        joint = build.metal.conductivity(400) * volume / (build.stub_length**2 / 2)
        self.stubs = [Stub(layers.gas, build.stub_length, diameter) for _ in "ab"]
        self.walls = [MetalBody(build.metal, volume, build.T_start) for _ in "ab"]
        self.joints = [ThermalConductor(joint) for _ in "ab"]
        self.skins = [build.skin(area) for _ in "ab"]
        self.casing, self.ambient = HeatPort(), HeatPort()
        self.T = Output(unit="K", display_unit="degC", doc="Mean of the gas in the channels")
        self.effectiveness = Output(unit="1", doc="Of the walls on this gas")
        self.added_to_a = Output(
            unit="J/kg", doc="The walls' part of the enthalpy that leaves at a"
        )
        self.added_to_b = Output(
            unit="J/kg", doc="The walls' part of the enthalpy that leaves at b"
        )
        self.flow = Output(unit="kg/s", doc="The size of the flow for which these hold")
        self.slope_to_a = Output(unit="J/kg", doc="Of `to_a`, by the logarithm of the flow")
        self.slope_to_b = Output(unit="J/kg", doc="Of `to_b`, by the logarithm of the flow")

    def equations(self) -> Equations:
        channels, (a, b) = [c for layer in self.channels for c in layer], self.stubs
        yield self.T == sum(c.share * c.T for c in channels)
        drop = self._layers.drop(self.m_flow, self.T)
        admittances = [c.share * self._layers.admittance(drop, c.T) for c in channels]
        total = sum(admittances)
        parts = [
            (admittance / total, c) for admittance, c in zip(admittances, channels, strict=True)
        ]
        for part, channel in parts:
            yield channel.m_flow == part * self.m_flow
            yield channel.from_a == a.to_b
            yield channel.from_b == b.to_a
        yield a.from_a == self.from_a
        yield b.from_a == sum(part * c.to_b for part, c in parts)
        yield self.to_b == b.to_b
        yield b.from_b == self.from_b
        yield a.from_b == sum(part * c.to_a for part, c in parts)
        yield self.to_a == a.to_a
        yield self.passed == a.passed * sum(part * c.passed for part, c in parts) * b.passed
        yield self.effectiveness == 1 - self.passed
        yield self.added_to_b == self.to_b - self.passed * self.from_a
        yield self.added_to_a == self.to_a - self.passed * self.from_b
        yield self.flow == ca.fabs(self.m_flow)
        yield self.slope_to_a == a.passed * sum(part * c.slope_to_a for part, c in parts)
        yield self.slope_to_b == b.passed * sum(part * c.slope_to_b for part, c in parts)
        for stub, wall, joint, skin in zip(
            self.stubs, self.walls, self.joints, self.skins, strict=True
        ):
            yield stub.m_flow == self.m_flow
            yield connect(stub.wall, wall.port, joint.a, skin.inside[0])
            yield connect(joint.b, self.casing)
            yield connect(skin.outside, self.ambient)


class Core(Model):
    """All that stores heat, at its own step.

    `gas` receives the heat that the two gases really gave up. Between steps that differs from what
    the channels work out; the difference is kept in `unsettled`, and passes to the plates.
    """

    def __init__(
        self,
        build: Construction,
        hot: FinnedLayers,
        cold: FinnedLayers,
        diameters: tuple[ca.SX, ca.SX],
    ) -> None:
        self.rate = Rate(build.step, "explicit")
        self._build = build
        (nx, ny), (hot_gaps, cold_gaps) = build.grid, build.gaps()
        # It only keeps account. With this nominal, its error matters once it would warm the plates.
        self.unsettled = Variable(unit="J", start=0, nominal=1e8, doc="Heat not yet in the plates")
        self.hot = Side(build, hot, hot_gaps, cells=nx, strips=ny, diameter=diameters[0])
        self.cold = Side(build, cold, cold_gaps, cells=ny, strips=nx, diameter=diameters[1])
        hot_fins, cold_fins = (layers.solidity * layers.height / 2 for layers in (hot, cold))
        self.plates = [
            Plate(
                build.metal,
                grid=build.grid,
                count=count,
                size=(hot.length, hot.width),
                thickness=build.plate_thickness if index else build.cover_thickness,
                fins=(hot_fins if index else 0, cold_fins),
                source=self.unsettled / build.lag * (count / build.plates) if index else 0,
                T_start=build.T_start,
            )
            for index, count in Counter(build.stack()).items()
        ]
        height = sum(side.layers * side.height for side in (hot, cold))
        sides = 2 * (hot.length + hot.width) * (height + build.plates * build.plate_thickness)
        self.casing = MetalBody(build.metal, sides * build.wall_thickness, build.T_start)
        self.casing_skin = build.skin(sides)
        self.cover_skin = build.skin(2 * hot.length * hot.width, nx * ny)
        self.gas, self.ambient = HeatPort(), HeatPort()

    def equations(self) -> Equations:
        build, hot, cold, plates = self._build, self.hot, self.cold, self.plates
        rows = [plate.cells for plate in plates]
        columns = [list(zip(*cells, strict=True)) for cells in rows]
        for side, strips in ((hot, columns), (cold, rows)):
            for (below, above), layer in zip(side.gaps, side.channels, strict=True):
                for channel, *cells in zip(layer, strips[below], strips[above], strict=True):
                    ports = zip(channel.below + channel.above, [*cells[0], *cells[1]], strict=True)
                    yield (connect(wall, cell) for wall, cell in ports)
        covers = [cell for row in rows[0] for cell in row]
        yield (connect(*pair) for pair in zip(covers, self.cover_skin.inside, strict=True))
        edges = [plate.edge for plate in plates]
        yield connect(self.casing.port, self.casing_skin.inside[0], hot.casing, cold.casing, *edges)
        skins = self.cover_skin.outside, self.casing_skin.outside
        yield connect(self.ambient, hot.ambient, cold.ambient, *skins)

        worked_out = hot.given_up() + cold.given_up()
        yield self.gas.T == self.casing.T
        yield der(self.unsettled) == self.gas.Q - worked_out - self.unsettled / build.lag

        G = sum(c.G for side in (hot, cold) for layer in side.channels for c in layer)
        volume = sum(plate.volume for plate in plates[1:])
        capacity = build.metal.density * volume * build.metal.specific_heat(hot.T)
        yield require(
            build.step * G < 1.5 * capacity,
            "the plates respond too fast for the exchanger's step. Give it a shorter `step`",
        )
