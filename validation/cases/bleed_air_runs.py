"""The runs of the bleed-air systems that the cases judge and the notebook plots."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from ...modelling.loading import Target
from ...systems.bleed_air import BleedAirPlant
from ...systems.bleed_air.interface import ANNOUNCED, COMMANDS, SENSORS
from ...workbench import cosim
from ...workbench.running.stepping import simulate
from ...workbench.simulators import open_simulator
from ..fmus import fmu

__all__ = [
    "AS_PUBLISHED",
    "FAULT_CASES",
    "closed_loop",
    "cosimulated",
    "fmu",
    "recorded_commands",
    "replayed",
    "simulated",
]

FAULT_CASES: dict[str, dict[str, bool]] = {
    "normal": {},
    "fast-opening": {"fast_opening": True},
    "louvre-jammed": {"louvre_jammed": True},
    "both-faults": {"fast_opening": True, "louvre_jammed": True},
}
"""The cases of §4.10 of Chyrva (2018)."""

AS_PUBLISHED = {"control.ice.relief_gain": 0.0}
"""Leaves algorithms 1 and 2 only what the dissertation describes: to pause, and to slow."""

Points = dict[str, list[tuple[float, float]]]


def simulated(
    system: str, settings: Mapping[str, object] | None = None, **options: Any
) -> pd.DataFrame:
    """One run of a system's FMU. The options are those of `simulate`."""
    with open_simulator(fmu(system), {}) as (simulator, _):
        return simulate(simulator, set=settings, **options)


@cache
def closed_loop(
    faults: str,
    algorithm: int,
    *,
    system: str = "bleed-air",
    stop: float = 50.0,
    relief: bool = False,
) -> pd.DataFrame:
    """The default scenario in one of `FAULT_CASES`, a row every 0.1 s.

    The algorithms are as published, unless they have our `relief`.
    """
    sides = ("left_", "right_") if system == "bleed-air-twin" else ("",)
    settings: dict[str, object] = {"algorithm": algorithm, **FAULT_CASES[faults]}
    if not relief:
        settings |= {side + name: x for side in sides for name, x in AS_PUBLISHED.items()}
    return simulated(system, settings, stop=stop, step=0.1)


@cache
def cosimulated(faults: str, algorithm: int) -> pd.DataFrame:
    """The same, with the plant and the controllers as two FMUs at 1 ms."""
    wires = {f"controller.{name}": f"plant.{name}" for name in SENSORS}
    wires |= {f"plant.{name}": f"controller.{name}" for name in COMMANDS}
    plant = {"target": str(fmu("bleed-air-plant")), "set": FAULT_CASES[faults]}
    controller = {
        "target": str(fmu("bleed-air-controller")),
        "set": {"algorithm": algorithm, **AS_PUBLISHED},
        "input": {"ice_protection": ANNOUNCED},
    }
    models = {"plant": plant, "controller": controller}
    return cosim({"version": 1, "stop": 50, "step": 0.1, "models": models, "wires": wires})


def changes(times: np.ndarray, values: np.ndarray) -> list[tuple[float, float]]:
    """A held signal as its first point, and those at which it changes."""
    kept = np.r_[True, values[1:] != values[:-1]]
    return list(zip(times[kept].tolist(), values[kept].astype(float).tolist(), strict=True))


@cache
def recorded_commands() -> Points:
    """What the controllers command in the default scenario."""
    result = simulated("bleed-air", record=[f"side.{name}" for name in COMMANDS], step=1e-3)
    times = result.time.to_numpy().round(3)
    return {name: changes(times, result[f"side.{name}"].to_numpy()) for name in COMMANDS}


def instants(points: Points, others: Iterable[float]) -> np.ndarray:
    """Communication points on the 1 ms grid: wherever an input changes, and the others."""
    return np.unique(np.round([*others, *(t for each in points.values() for t, _ in each)], 3))


@cache
def replayed(solver: str, start: float = 0.0, stop: float = 50.0) -> pd.DataFrame:
    """The plant under the recorded commands, by the "realtime" or the "reference" solver.

    It starts at rest, with the supply's temperature and the wing's pressure that `bleed-air` has
    at `start`.
    """
    points = recorded_commands()
    times = instants(points, np.arange(start, stop + 0.05, 0.1))
    then = closed_loop("normal", 0).iloc[round(start * 10)]
    settings = {"T_supply_start": then.T_supply, "p_ice_start": then.p_ice * (then.m_ice > 0)}
    target: Target = fmu("bleed-air-plant")
    if solver == "reference":
        # It looks for events once a solver step, and here they all last until they are seen.
        target = BleedAirPlant()
        target.experiment = replace(target.experiment, solver_step=0.02)
    with open_simulator(target, {}, solver) as (simulator, _):
        within = times[(start <= times) & (times <= stop)]
        return simulate(simulator, set=settings, input=points, times=within)
