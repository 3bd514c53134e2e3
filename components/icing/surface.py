"""Messinger's balance of a surface in a cloud."""

from __future__ import annotations

import casadi as ca

from ...modelling import (
    Equations,
    Model,
    Parameter,
    Signal,
    Value,
    Variable,
    der,
    initial,
    no_event,
)
from ..gas import AIR
from ..limits import clip
from ..thermal import HeatPort
from ..units import CELSIUS
from . import water
from .cloud import Cloud

_CP = AIR.cp(CELSIUS)
_WIPE = 1e-3  # s: how quickly ice is taken off while a steady state is sought
_PER_AREA = {"unit": "kg/(m2.s)", "nominal": 0.01}


class WetSurface(Model):
    """A patch of skin with its water and ice, all at one temperature `T` (Messinger, 1953).

    The states are the mass of water in both phases, and the enthalpy of skin and water. So both
    are conserved, and the regime follows from them without an event: rime below 0 °C, glaze at
    0 °C, running wet above it, or dry.

    Water evaporates at (α/c_p) · 0.622 · (e(T)/p − e_air/p_air), from the share of the patch that
    is wet. Liquid beyond a `film` runs off. Ice that melts also sheds. Ice does not insulate, and
    changes neither the shape nor the convection, so thick ice is only an indication.

    Growing ice has no steady state. A steady start gives the temperature of equilibrium, and
    no more ice than the `film`.

    Args:
        area: For which the port `heat` and the water in kg/s count.
        capacity: The skin's, in J/(m² K).
        alpha: The coefficient of convection.
        catch: The drops that strike, in kg/(m² s).
        T_recovery, p: Outside the boundary layer. By default those of a stagnation point.
        run_in, h_run_in: Water from upstream in kg/s, and its enthalpy. These are the `run_off`
            and `h_liquid` of the patch before.
        run_time: In which the water crosses the patch.
    """

    def __init__(
        self,
        cloud: Cloud,
        area: Value,
        capacity: Value,
        alpha: Value,
        catch: Value,
        *,
        T_recovery: Value | None = None,
        p: Value | None = None,
        run_in: Value = 0.0,
        h_run_in: Value = 0.0,
        run_time: Value = 0.2,
        film: Value = 5e-3,
        bond: Value = 0.2,
        T_start: Value = CELSIUS,
    ) -> None:
        self.area = Parameter(area, unit="m2", min=1e-12)
        self.capacity = Parameter(capacity, unit="J/(m2.K)", min=1, doc="Of the skin")
        self.run_time = Parameter(run_time, unit="s", min=1e-6, doc="Across it (assumed)")
        self.film = Parameter(film, unit="kg/m2", min=1e-6, doc="That wets all of it (assumed)")
        self.bond = Parameter(
            bond, unit="kg/m2", min=1e-6, doc="While this melts, 63 % of the ice sheds (assumed)"
        )
        self.T_start = Parameter(T_start, unit="K", min=150, display_unit="degC")
        self.alpha = Signal(alpha, unit="W/(m2.K)", min=0, doc="Of convection")
        self.catch = Signal(catch, **_PER_AREA, doc="Drops that strike")
        self.T_recovery = Signal(
            cloud.T_total if T_recovery is None else T_recovery, unit="K", display_unit="degC"
        )
        self.p = Signal(cloud.p_total if p is None else p, unit="Pa", display_unit="kPa")
        self.vapour = Signal(cloud.vapour, unit="1", doc="Its share of the air's pressure")
        self.h_drops = Signal(cloud.h_drops, unit="J/kg")
        self.run_in = Signal(run_in, unit="kg/s", doc="Water from upstream")
        self.h_run_in = Signal(h_run_in, unit="J/kg")

        self.mass = Variable(unit="kg/m2", start=0.0, nominal=1.0, doc="Of water and ice")
        self.H = Variable(
            unit="J/m2",
            start=self.capacity * (self.T_start - CELSIUS),
            nominal=1e5,
            doc="Enthalpy of skin, water and ice, over skin and water at 0 °C",
        )
        self.T = Variable(unit="K", start=self.T_start, display_unit="degC")
        self.frozen = Variable(unit="kg/m2", doc="Mass of ice")
        self.ice = Variable(unit="m", nominal=1e-3, display_unit="mm", doc="Its thickness")
        self.evaporation = Variable(**_PER_AREA, doc="With sublimation; negative for dew or frost")
        self.shedding = Variable(**_PER_AREA, doc="Ice that breaks away")
        self.run_off = Variable(unit="kg/s", nominal=1e-3, doc="Water to downstream")
        self.h_liquid = Variable(unit="J/kg", doc="Of that water")
        self.q_air = Variable(unit="W/m2", doc="Lost by convection, and with the vapour")
        self.freezing_fraction = Variable(unit="1", doc="Of the water that arrives")
        self.heat = HeatPort()

    def equations(self) -> Equations:
        warmth, liquid = self.T - CELSIUS, self.mass - self.frozen
        capacity = self.capacity + water.C_ICE * self.frozen + water.C_LIQUID * liquid
        yield self.frozen == ca.fmax(ca.fmin(-self.H / water.FUSION, self.mass), 0)
        yield self.T == CELSIUS + (self.H + water.FUSION * self.frozen) / capacity
        yield self.ice == self.frozen / water.ICE_DENSITY
        yield self.heat.T == self.T

        saturated = ca.fmin(water.pressure_over_surface(self.T) / self.p, 1)  # 1 where it boils
        most = self.alpha / _CP * water.MOLAR_RATIO * (saturated - self.vapour)
        wetted = ca.fmin(self.mass / self.film, 1)
        h_vapour = water.VAPORISATION + water.C_VAPOUR * warmth
        yield self.evaporation == wetted * ca.fmax(most, 0) + ca.fmin(most, 0)
        yield self.q_air == self.alpha * (self.T - self.T_recovery) + self.evaporation * h_vapour

        running = ca.fmax(liquid - self.film, 0) / self.run_time
        yield self.run_off == self.area * running
        yield self.h_liquid == water.C_LIQUID * warmth
        arriving = self.catch + self.run_in / self.area
        brought = (
            self.catch * self.h_drops + (self.run_in * self.h_run_in + self.heat.Q) / self.area
        )
        gain = brought - self.q_air - running * self.h_liquid

        melting = clip(liquid / self.film, 0, 1) * ca.fmax(gain, 0) / water.FUSION
        wiped = ca.fmax(self.frozen - self.film, 0) / _WIPE
        yield self.shedding == ca.if_else(initial(), wiped, self.frozen * melting / self.bond)
        yield der(self.mass) == arriving - self.evaporation - running - self.shedding
        yield der(self.H) == gain + self.shedding * (water.FUSION - water.C_ICE * warmth)

        glaze = clip(-gain / water.FUSION / ca.fmax(arriving, 1e-12), 0, 1)
        share = ca.if_else(no_event(liquid > 0), glaze, 1)
        yield self.freezing_fraction == no_event(self.H < 0) * no_event(arriving > 0) * share
