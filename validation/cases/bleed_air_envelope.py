"""Seeded runs all over the flight envelope, and under random commands and faults."""

from __future__ import annotations

from functools import cache

import numpy as np
import pandas as pd

from ...components.atmosphere import LAPSE_RATE
from ...components.units import CELSIUS, KGF_CM2
from ...modelling.errors import RamairError
from ...systems.bleed_air.interface import FAULTS
from ...workbench.running.stepping import simulate
from ...workbench.simulators import open_simulator
from .bleed_air_runs import Points, fmu, instants, simulated

__all__ = ["envelope", "random_run"]


def _flight_condition(random: np.random.Generator) -> dict[str, float]:
    """Up to 12 km and 25 K off the standard day, with the engine from idle to take-off."""
    altitude = random.uniform(0, 12_000)
    standard = 288.15 - LAPSE_RATE * min(altitude, 11_000)
    p_low, T_low = random.uniform(1.5, 9) * KGF_CM2, CELSIUS + random.uniform(120, 350)
    return {
        "altitude": altitude,
        "T_outside": max(standard + random.uniform(-25, 25), 200),
        "airspeed": random.uniform(0, 250),
        "fan_ratio": random.uniform(1.02, 1.8),
        "p_low": p_low,
        "T_low": T_low,
        "p_high": p_low * random.uniform(1.6, 2.2),
        "T_high": T_low + random.uniform(60, 100),
        "m_demand": random.uniform(0.23, 0.43),
    }


HARDEST = 53
"""The point at which the supply barely lifts the ice valve. Every sample includes it."""


@cache
def envelope(count: int) -> pd.DataFrame:
    """`bleed-air` for 50 s at each of the first `count` points; every third starts with ice on.

    `failure` is the message of a run that failed. `drift` is how far the supply's temperature
    moves in the first 0.4 s, before any command can act.
    """
    random, rows = np.random.default_rng(2018), []
    with open_simulator(fmu("bleed-air"), {}) as (simulator, _):
        for point in range(max(count, HARDEST + 1)):
            settings = _flight_condition(random) | {"algorithm": int(random.integers(3))}
            if count <= point < HARDEST:
                continue
            if point % 3 == 2:
                settings["ice_protection"] = True
            try:
                result = simulate(simulator, set=settings, step=0.4)
            except RamairError as error:
                rows.append(settings | {"failure": str(error), "drift": np.nan})
                continue
            drift = abs(result.T_supply[1] - result.T_supply[0])
            margin = result.trip_margin.iloc[-1]
            rows.append(settings | {"failure": "", "drift": drift, "trip_margin": margin})
    return pd.DataFrame(rows)


_SPELLS = {
    "bleed_on": (3, 60),
    "high_stage": (15, 15),
    "louvre_open": (2, 2),
    "louvre_close": (2, 2),
    "fill": (0.3, 0.05),
    "vent": (0.2, 0.6),
    **dict.fromkeys(FAULTS, (40, 15)),
}
"""For each Boolean input, the mean seconds for which it is off, and on."""


def random_run(duration: float) -> pd.DataFrame:
    """`bleed-air-plant` while every command and fault switches at random.

    The flight drifts meanwhile, to another point of the envelope each minute.
    """
    random = np.random.default_rng(2018)
    points: Points = {}
    for name, spells in _SPELLS.items():
        time, on, points[name] = 0.0, name == "bleed_on", []
        while time < duration:
            points[name].append((round(time, 3), on))
            time, on = time + 1e-3 + random.exponential(spells[on]), not on
    times = instants(points, np.linspace(0, duration, round(duration * 10) + 1))
    minutes = {t: _flight_condition(random) for t in range(0, int(duration) + 61, 60)}
    points |= {name: [(t, at[name]) for t, at in minutes.items()] for name in minutes[0]}
    return simulated("bleed-air-plant", input=points, times=times, record=["side.valve.angle"])
