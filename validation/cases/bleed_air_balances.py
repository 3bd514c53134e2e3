"""Mass and energy of one side, summed from what its FMU reports."""

from __future__ import annotations

from functools import cache

import casadi as ca
import numpy as np
import pandas as pd
from scipy.integrate import cumulative_trapezoid

from ...compiler import Tree
from ...components.gas import Volume
from ...components.materials import STAINLESS_STEEL
from ...components.units import CELSIUS
from ...systems.bleed_air import BleedAir
from ...systems.bleed_air.side import Side
from .bleed_air_runs import simulated

__all__ = ["balances"]


def _steel_energy(volume: ca.SX, T: ca.SX) -> ca.SX:
    """ρ V ∫c dT from 0 °C, by the midpoint rule."""
    shares = (np.arange(16) + 0.5) / 16
    mean = sum(STAINLESS_STEEL.specific_heat(CELSIUS + s * (T - CELSIUS)) for s in shares) / 16
    return STAINLESS_STEEL.density * volume * mean * (T - CELSIUS)


def _stored(side: Side) -> tuple[ca.SX, ca.SX]:
    """The mass of air, and the energy of air, metal, insulation and bay."""
    volumes = [part for part in vars(side).values() if isinstance(part, Volume)]
    core = side.exchanger.core
    energy = sum(v.U for v in volumes) + core.unsettled + side.bay.C * side.bay.T
    for plate in core.plates:
        cells = [T for row in plate.T for T in row]
        energy += sum(_steel_energy(plate.volume / len(cells), T) for T in cells)
    for body in (core.casing, *core.hot.walls, *core.cold.walls):
        energy += _steel_energy(body.volume, body.T)
    for skin in (core.casing_skin, core.cover_skin, *core.hot.skins, *core.cold.skins):
        energy += skin.capacity * skin.T
    for pipe in (side.duct, side.wing_duct):
        wall = pipe.wall
        assert wall is not None
        metal = np.pi * (pipe.diameter + wall.thickness) * wall.thickness * pipe.length
        energy += metal * wall.density * wall.specific_heat * wall.T
    pilot = side.valve.reducer.cavity.m + side.valve.actuator.chamber.m
    return sum(v.m for v in volumes) + pilot, energy


def _entering(side: Side) -> tuple[ca.SX, ca.SX]:
    """The net flows of mass and energy over the side's boundary."""
    mass, power = ca.SX(0), -side.bay.Q_lost
    for outer, inner in (
        (side.low.port, side.check_valve.a),
        (side.high.port, side.flap.a),
        (side.fan.port, side.louvre.a),
        (side.exhaust.port, side.exchanger.cold.b),
        (side.cabin.port, side.conditioning.b),
        (side.wing.port, side.holes.b),
        (side.valve.outside.port, side.valve.vent_seat.b),
    ):
        mass += inner.m_flow
        power += inner.m_flow * ca.if_else(inner.m_flow > 0, outer.h, inner.h)
    return mass, power


@cache
def balances() -> pd.DataFrame:
    """Over the default scenario: what has entered and what is stored, beside two yardsticks.

    These are the air taken from the engine's stages, and the heat that it gave up in the exchanger.
    """
    model = BleedAir()
    side = model.side
    bled = side.check_valve.m_flow + side.flap.m_flow
    terms = ca.vertcat(*_stored(side), *_entering(side), bled, side.exchanger.hot.Q)
    used = Tree(model).variables.within(terms)
    names = [variable.name for variable in used]
    result = simulated("bleed-air", record=names, step=0.02)
    evaluate = ca.Function("terms", [ca.vertcat(*(variable.symbol for variable in used))], [terms])
    values = np.array(evaluate(result[names].to_numpy(float).T))
    sums = cumulative_trapezoid(values[2:], result.time, initial=0)
    columns = "mass stored", "energy stored", "mass in", "energy in", "mass bled", "heat exchanged"
    table = np.vstack([values[:2] - values[:2, :1], sums]).T
    return pd.DataFrame(table, columns=list(columns)).assign(time=result.time)
