"""A finned-tube coil between a liquid and air that may arrive disturbed."""

from __future__ import annotations

import math
from collections.abc import Sequence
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
    connect,
    in_stream,
    require,
)
from .fins import FinnedTube
from .gas import AIR, TwoPort
from .materials import ALUMINIUM, COPPER
from .thermal import Convection, FixedTemperature, HeatCapacitor, HeatSource

__all__ = ["FinnedCoil", "bend_profile"]

_LEAST_FLOW = 1e-9  # kg/s, which keeps the number of transfer units finite in still air
_T_METAL = 330.0  # K, at which the metals' properties are taken


def bend_profile(skew: Value, zones: int) -> list[Value]:
    """Velocities behind a bend, assumed to grow by the factor exp(skew) across the face."""
    return [ca.exp(skew * (i + 0.5) / zones) for i in range(zones)]


class FinnedCoil(TwoPort):
    """Rows of copper tubes with aluminium fins, and a face divided into zones of equal area.

    Air crosses the rows from `a` to `b`, and keeps to its zone. Each zone has an equal share of
    the water, which passes the rows the other way. A row of a zone is a cell, with one
    temperature for its metal and one for its water. Properties are constant, and the air is dry.

    On the fins h = h_factor · C (ρ v)ⁿ (1 + turbulence · decayʳ), where ρ v is the zone's mass
    velocity on the face and r counts the rows from 0 at `a`.

    `k` is the overall coefficient that a test would infer from the heat and the logarithmic mean
    temperature difference, with ample water. It is below the cells' area mean, `k_mean`, since
    slow air soon reaches the water's temperature. `k_0` is that of even, calm air.

    Args:
        profile: The velocity in each zone, to any scale.
        turbulence: The share by which disturbed air raises h in the first row.
        k_factor: Multiplies every cell's overall coefficient, for an empirical correction.
        h_factor: The same for h in disturbed air. It may change during a run.
    """

    def __init__(
        self,
        rows: int,
        *,
        m_water: Value | None,
        T_water_in: Value | None,
        profile: Sequence[Value] = (1.0,),
        turbulence: Value = 0.0,
        k_factor: Value = 1.0,
        h_factor: Value = 1.0,
        face_area: Value = 0.48,
        T_start: Value = 293.15,
    ) -> None:
        if isinstance(rows, bool) or not isinstance(rows, Integral) or rows < 1:
            raise ModelError(f"A coil's rows must be a whole number from 1, not {rows!r}.")
        if len(profile) == 0:
            raise ModelError("A coil's profile needs a velocity for at least one zone.")
        super().__init__()

        def assumed(value: float, unit: str, doc: str, most: float | None = None) -> Parameter:
            return Parameter(value, unit=unit, min=1e-6, max=most, doc=f"{doc} (assumed)")

        self.m_water = Signal(m_water, unit="kg/s", min=0, doc="Flow of water")
        self.T_water_in = Signal(T_water_in, unit="K", min=0, display_unit="degC")
        self.profile = [Signal(v, unit="1", min=0, doc="Relative velocity") for v in profile]
        self.turbulence = Signal(turbulence, unit="1", min=0, doc="Rise of h in the first row")
        self.k_factor = Parameter(k_factor, unit="1", min=1e-6, doc="Empirical factor on k")
        self.h_factor = Signal(h_factor, unit="1", min=1e-6, doc="Empirical factor on h")
        self.face_area = Parameter(face_area, unit="m2", min=1e-6)
        self.T_start = Parameter(T_start, unit="K", min=0, display_unit="degC")
        self.C = assumed(25, "W/(m2.K)", "h at a mass velocity of 1 kg/(m2.s)")
        self.n = assumed(0.6, "1", "Exponent of the mass velocity", most=1)
        self.decay = assumed(0.5, "1", "Share of the turbulence that passes a row", most=1)
        self.loss = assumed(3, "1", "Pressure loss of a row, in dynamic pressures on the face")
        self.pitch = assumed(0.04, "m", "Distance between the tubes of a row")
        self.tube_radius = assumed(0.01, "m", "Outer radius of a tube")
        self.tube_thickness = assumed(1e-3, "m", "Thickness of a tube")
        self.fin_thickness = assumed(3e-4, "m", "Thickness of a fin")
        self.fin_width = assumed(9e-3, "m", "From a fin's root to its tip")
        self.fin_gap = assumed(2.5e-3, "m", "Clear gap between fins")
        self.h_water = assumed(3000, "W/(m2.K)", "Heat-transfer coefficient in the tubes")
        self.c_water = assumed(4190, "J/(kg.K)", "Specific heat of the water")
        self.rho_water = assumed(980, "kg/m3", "Density of the water")
        self.cp_air = assumed(1006, "J/(kg.K)", "Specific heat of the air")

        self.Q = Variable(unit="W", display_unit="kW", doc="Heat into the air")
        self.T_water_out = Variable(unit="K", display_unit="degC")
        self.k = Variable(unit="W/(m2.K)", doc="Apparent overall coefficient, on the bare tubes")
        self.k_mean = Variable(unit="W/(m2.K)", doc="Mean of the cells' overall coefficients")
        self.k_0 = Variable(unit="W/(m2.K)", doc="Overall coefficient in undisturbed air")
        length = self.face_area / self.pitch / len(profile)
        self.cells = [[_Cell(self, length) for _ in range(rows)] for _ in profile]

    def outflow(self) -> Equations:
        for inlet, outlet, order in ((self.a, self.b, 1), (self.b, self.a, -1)):
            T_in = AIR.T_from_h(in_stream(inlet.h))
            rise = sum(
                share * (_air_temperatures(T_in, zone[::order])[-1] - T_in)
                for share, zone in zip(self._shares(), self.cells, strict=True)
            )
            yield outlet.h == in_stream(inlet.h) + self.cp_air * rise

    def equations(self) -> Equations:
        yield super().equations()
        yield require(sum(self.profile) > 0, "the profile must let air through some zone")
        yield require(self.tube_thickness < self.tube_radius, "the tubes' wall fills their bore")
        zones, rows, m_flow = len(self.cells), len(self.cells[0]), self.m_flow
        T_a, T_b = (AIR.T_from_h(in_stream(port.h)) for port in (self.a, self.b))

        # The loss is linear below about 0.1 % of the usual flow, so that it has a slope at rest.
        G = m_flow / self.face_area
        rho = AIR.density(self.b.p, (T_a + T_b) / 2)
        yield self.dp == rows * self.loss * G * (ca.fabs(G) + 3e-3) / (2 * rho)

        for share, zone in zip(self._shares(), self.cells, strict=True):
            forwards, backwards = _air_temperatures(T_a, zone), _air_temperatures(T_b, zone[::-1])
            upstream = [*(cell.water.T for cell in zone[1:]), self.T_water_in]
            h = self.h_factor * self._calm_h(share * zones * G)
            for r, cell in enumerate(zone):
                yield cell.fins.h == h * (1 + self.turbulence * self.decay**r)
                yield cell.W_air == share * ca.fabs(m_flow) * self.cp_air
                yield cell.T_air_in == ca.if_else(m_flow >= 0, forwards[r], backwards[rows - 1 - r])
                W_water = self.m_water / zones * self.c_water
                yield cell.inflow.Q == W_water * (upstream[r] - cell.water.T)
        yield self.Q == sum(cell.fins.wall.Q for zone in self.cells for cell in zone)
        yield self.T_water_out == sum(zone[0].water.T for zone in self.cells) / zones
        yield self._coefficients(G)

    def _coefficients(self, G: ca.SX) -> Equations:
        sample, zones, rows = self.cells[0][0], len(self.cells), len(self.cells[0])
        area = rows * zones * sample.fins.area / self.k_factor
        W = ca.fmax(ca.fabs(self.m_flow), _LEAST_FLOW) * self.cp_air
        conductances = [sum(c.conductance(c.fins.U) for c in zone) for zone in self.cells]
        shares = [ca.fmax(share, 1e-12) for share in self._shares()]
        units = [UA / (share * W) for UA, share in zip(conductances, shares, strict=True)]
        # Factoring out the least keeps the sum of exponentials from underflowing at low flow.
        least = ca.mmin(ca.vertcat(*units))
        unheated = sum(s * ca.exp(least - N) for s, N in zip(shares, units, strict=True))
        calm = sample.conductance(sample.fins.coefficient(self._calm_h(G)))
        yield self.k == (least - ca.log(unheated)) * W / area
        yield self.k_mean == sum(conductances) / area
        yield self.k_0 == calm / sample.fins.area

    def _shares(self) -> list[ca.SX]:
        total = ca.fmax(sum(self.profile), 1e-300)
        return [v / total for v in self.profile]

    def _calm_h(self, G: ca.SX) -> ca.SX:
        return self.C * ca.fmax(ca.fabs(G), _LEAST_FLOW) ** self.n


class _Cell(Model):
    """A length of finned tube with its water. Along its path, air nears the wall exponentially."""

    def __init__(self, coil: FinnedCoil, length: ca.SX) -> None:
        outer, inner = coil.tube_radius, coil.tube_radius - coil.tube_thickness
        t, surface = coil.fin_thickness, coil.k_factor * length
        tube = math.pi * (outer**2 - inner**2) * length
        fins = (
            math.pi * ((outer + coil.fin_width) ** 2 - outer**2) * length * t / (t + coil.fin_gap)
        )
        metal = sum(
            volume * m.density * m.specific_heat(_T_METAL)
            for volume, m in ((tube, COPPER), (fins, ALUMINIUM))
        )
        self.W_air = Variable(unit="W/K", doc="Heat capacity rate of the air")
        self.T_air_in = Variable(unit="K", display_unit="degC")
        self.effectiveness = Variable(unit="1", doc="Between the wall and the air")
        self.inflow = HeatSource(None)
        self.water = HeatCapacitor(
            coil.rho_water * coil.c_water * math.pi * inner**2 * length, coil.T_start
        )
        self.film = Convection(coil.h_water, 2 * math.pi * inner * surface)
        self.wall = HeatCapacitor(metal, coil.T_start)
        self.fins = FinnedTube(
            h=None,
            k=float(ALUMINIUM.conductivity(_T_METAL)),
            radius=outer,
            length=surface,
            thickness=t,
            width=coil.fin_width,
            gap=coil.fin_gap,
        )
        self.air = FixedTemperature(None)

    def conductance(self, U: ca.SX) -> ca.SX:
        """From the water to the air, if the fins have this coefficient."""
        return 1 / (1 / (U * self.fins.area) + 1 / (self.film.h * self.film.area))

    def equations(self) -> Equations:
        yield connect(self.inflow.port, self.water.port, self.film.fluid)
        yield connect(self.film.solid, self.wall.port, self.fins.wall)
        yield connect(self.fins.air, self.air.port)
        UA = self.fins.U * self.fins.area
        yield self.effectiveness == 1 - ca.exp(-UA / ca.fmax(self.W_air, _LEAST_FLOW))
        mean_share = self.effectiveness * self.W_air / UA
        yield self.air.T == self.wall.T - mean_share * (self.wall.T - self.T_air_in)


def _air_temperatures(T_in: ca.SX, cells: Sequence[_Cell]) -> list[ca.SX]:
    """Before each of these cells, and behind the last."""
    path = [T_in]
    for cell in cells:
        path.append(path[-1] + cell.effectiveness * (cell.wall.T - path[-1]))
    return path
