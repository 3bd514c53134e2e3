"""The exchanger as its user sees it: two passages at the solver's rate around a slow core."""

from __future__ import annotations

from numbers import Integral

import casadi as ca

from ...modelling import (
    Equations,
    Model,
    ModelError,
    Parameter,
    Value,
    Variable,
    connect,
    in_stream,
    require,
)
from ..gas import AIR, Gas, TwoPort
from ..materials import STAINLESS_STEEL, Metal
from ..thermal import HeatPort
from .channels import TINY_FLOW
from .core import Construction, Core, Side
from .fins import FinnedLayers


class Passage(TwoPort):
    """One gas's ports. Flow and outlet enthalpy answer at once, from the core's held outputs."""

    def __init__(self, layers: FinnedLayers, side: Side, imposed_flow: bool) -> None:
        super().__init__(gas=layers.gas)
        self._layers, self._side, self._imposed_flow = layers, side, imposed_flow
        self.Q = Variable(unit="W", doc="Heat that the gas gives up")
        self.T_out = Variable(unit="K", display_unit="degC", doc="Of the gas that leaves")
        self.choked = Variable(dtype=bool, doc="The pressure can drive no more flow")
        self.heat = HeatPort()

    def outflow(self) -> Equations:
        side, flow = self._side, ca.fabs(self.m_flow)
        # The logarithm of the flow's change since the core sampled it, kept within a half.
        x = (flow - side.flow) / (flow + side.flow + TINY_FLOW)
        change, passed = 2 * x / (1 + 4 * x**2), 1 - side.effectiveness
        yield self.b.h == passed * in_stream(self.a.h) + side.added_to_b + change * side.slope_to_b
        yield self.a.h == passed * in_stream(self.b.h) + side.added_to_a + change * side.slope_to_a

    def equations(self) -> Equations:
        a, b, layers, side = self.a, self.b, self._layers, self._side
        yield super().equations()
        if self._imposed_flow:
            drop, most = layers.drop(self.m_flow, side.T), layers.choking_drop(a.p)
            yield b.p == ca.sqrt(a.p**2 - ca.fmin(drop, most))
            yield self.choked == (drop > most)
        else:
            drop, most = self.dp * (a.p + b.p), layers.choking_drop(ca.fmax(a.p, b.p))
            limited = ca.fmax(ca.fmin(drop, most), -most)
            yield self.m_flow == limited * layers.admittance(limited, side.T)
            yield self.choked == (ca.fabs(drop) > most)
        yield side.m_flow == self.m_flow
        yield side.from_a == in_stream(a.h)
        yield side.from_b == in_stream(b.h)
        yield self.Q == side.heat(in_stream(a.h) - b.h, in_stream(b.h) - a.h)
        yield self.heat.Q == -self.Q
        yield self.T_out == self.gas.T_from_h(ca.if_else(self.m_flow >= 0, b.h, a.h))


class PlateExchanger(Model):
    """A plate-fin exchanger in unmixed cross flow, with the surroundings as its third stream.

    After Chyrva, Models of transient processes in the elements of the bleed air system and the ice
    protection system of aircrafts, 2018, chapter 2. The defaults are that steel precooler, for
    200 to 750 K. Hot gas runs along the length and cold gas along the width and at both covers.
    Each plate is a grid that stores and conducts heat. Covers, casing and four duct stubs store
    heat too, and lose it to `ambient`. Either flow may stop, reverse or choke.

    The ports are `hot.a`, `hot.b`, `cold.a`, `cold.b` and the heat port `ambient`. `hot` and `cold`
    each have `m_flow`, `dp`, `T_out`, `choked`, and the heat `Q` that their gas gives up.

    Args:
        plates: An even number, so that the two halves of the stack are alike.
        resolved: How many plates at each cover have their own grid. The others share one.
        grid: The cells along the length and the width, 3 or more each.
        step: The real-time solver's step for all that stores heat, in seconds.
        insulation: Its thickness, or None for bare metal.
        alpha: Is added to K Nu k/d in the channels. With K = 0 it is a constant coefficient.
        imposed_flow: Work out the pressure at `b` from the flow and the pressure at `a`, for use
            with a flow source at `b`. A flow that is too large passes, but sets `choked`.
    """

    def __init__(
        self,
        *,
        K: Value = 1.0,
        length: Value = 0.267,
        width: Value = 0.115,
        hot_fins: Value = 104,
        cold_fins: Value = 210,
        hot_fin_height: Value = 1.5e-3,
        cold_fin_height: Value = 1.5e-3,
        fin_thickness: Value = 1e-4,
        plate_thickness: Value = 3e-4,
        cover_thickness: Value = 2e-3,
        wall_thickness: Value = 1e-3,
        stub_length: Value = 0.3,
        hot_diameter: Value = 0.07,
        cold_diameter: Value = 0.08,
        insulation: Value | None = 0.01,
        alpha_outside: Value = 15.0,
        alpha: Value = 0.0,
        friction: Value = 0.03,
        zeta: Value = 1.0,
        T_start: Value = 293.15,
        plates: int = 68,
        resolved: int = 3,
        grid: tuple[int, int] = (4, 4),
        step: float = 0.02,
        imposed_flow: bool = False,
        metal: Metal = STAINLESS_STEEL,
        gas: Gas = AIR,
    ) -> None:
        _check_sizes(plates, resolved, grid)
        self.K = Parameter(K, unit="1", min=0, doc="Factor on Hausen's heat-transfer coefficient")
        self.length = _size(length, "Of a plate, along the hot flow")
        self.width = _size(width, "Of a plate, along the cold flow")
        self.hot_fins = Parameter(hot_fins, unit="1", min=1, doc="Fins in a hot layer")
        self.cold_fins = Parameter(cold_fins, unit="1", min=1, doc="Fins in a cold layer")
        self.hot_fin_height = _size(hot_fin_height, "Height of a hot layer, assumed")
        self.cold_fin_height = _size(cold_fin_height, "Height of a cold layer, assumed")
        self.fin_thickness = _size(fin_thickness, "Assumed")
        self.plate_thickness = _size(plate_thickness, "Assumed")
        self.cover_thickness = _size(cover_thickness, "Assumed")
        self.wall_thickness = _size(wall_thickness, "Of the casing and the stubs, assumed")
        self.stub_length = _size(stub_length, "Of each duct stub, assumed")
        self.hot_diameter = _size(hot_diameter, "Of the hot stubs, assumed")
        self.cold_diameter = _size(cold_diameter, "Of the cold stubs, assumed")
        self.insulation = None
        if insulation is not None:
            self.insulation = _size(insulation, "Thickness, assumed", least=1e-3)
        self.alpha_outside = _coefficient(alpha_outside, "To the surroundings, assumed")
        self.alpha = _coefficient(alpha, "Added to K Nu k/d in the channels")
        self.friction = Parameter(friction, unit="1", min=1e-3, doc="Turbulent, Darcy's, assumed")
        self.zeta = Parameter(zeta, unit="1", min=0, doc="Entry and exit losses, assumed")
        self.T_start = Parameter(T_start, unit="K", min=1, display_unit="degC")

        def layers(count: int, along: ca.SX, across: ca.SX, n: ca.SX, h: ca.SX) -> FinnedLayers:
            laws = self.K, self.alpha, self.friction, self.zeta
            return FinnedLayers(gas, count, along, across, n, h, self.fin_thickness, *laws)

        hot = layers(plates // 2, self.length, self.width, self.hot_fins, self.hot_fin_height)
        cold = layers(hot.layers + 1, self.width, self.length, self.cold_fins, self.cold_fin_height)
        self._layers = hot, cold
        build = Construction(
            metal=metal,
            plates=plates,
            resolved=resolved,
            grid=(grid[0], grid[1]),
            step=step,
            plate_thickness=self.plate_thickness,
            cover_thickness=self.cover_thickness,
            wall_thickness=self.wall_thickness,
            stub_length=self.stub_length,
            insulation=self.insulation,
            alpha_outside=self.alpha_outside,
            T_start=self.T_start,
        )
        self.core = Core(build, hot, cold, (self.hot_diameter, self.cold_diameter))
        self.hot = Passage(hot, self.core.hot, imposed_flow)
        self.cold = Passage(cold, self.core.cold, imposed_flow)
        self.ambient = HeatPort()

    def equations(self) -> Equations:
        yield connect(self.hot.heat, self.cold.heat, self.core.gas)
        yield connect(self.ambient, self.core.ambient)
        for layers in self._layers:
            yield require(layers.solidity < 1, "the fins fill the layer. Use fewer or thinner ones")


def _size(value: Value, doc: str, least: float = 1e-6) -> Parameter:
    return Parameter(value, unit="m", min=least, display_unit="mm", doc=doc)


def _coefficient(value: Value, doc: str) -> Parameter:
    return Parameter(value, unit="W/(m2.K)", min=0, doc=doc)


def _check_sizes(plates: int, resolved: int, grid: tuple[int, int]) -> None:
    if not isinstance(plates, Integral) or plates < 2 or plates % 2:
        raise ModelError(f"An exchanger needs an even number of plates, 2 or more, not {plates!r}.")
    if not isinstance(resolved, Integral) or resolved < 0:
        raise ModelError(f"`resolved` counts plates: give a whole number, not {resolved!r}.")
    pair = isinstance(grid, tuple | list) and len(grid) == 2
    if not (pair and all(isinstance(n, Integral) and n >= 3 for n in grid)):
        raise ModelError(f"An exchanger's grid is two whole numbers of 3 or more, not {grid!r}.")
