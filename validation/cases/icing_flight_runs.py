"""The runs of `icing-flight` that the cases judge and the notebook plots."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cache
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from ...components.atmosphere import LAPSE_RATE
from ...components.units import CELSIUS
from ...modelling.errors import RamairError
from ...systems.icing_flight.closed_loop import ENTRY, EXIT, LWC
from ...workbench import sweep, worst_case
from ...workbench.running.stepping import simulate
from ...workbench.searching import WorstCase
from ...workbench.simulators import open_simulator
from ..fmus import fmu
from ..rows import published
from .bleed_air_runs import AS_PUBLISHED
from .icing_cylinder import celsius

__all__ = [
    "IDLE_AT_HEIGHT",
    "clouds",
    "default_flight",
    "envelope",
    "heat_map",
    "jammed",
    "standard_day",
    "unprotected",
    "worst_cloud",
]

_SYSTEM = "icing-flight"
_CEILING = 6706.0  # of the continuous maximum: 22,000 ft

IDLE_AT_HEIGHT = {
    "altitude": 6700.0,
    "airspeed": 130.0,
    "throttle": 0.0,
    "ice_protection": True,
    "lwc": 0.0,
    "maximum_cloud": 1.0,
}
"""Where the engine has least heat for the wing: at idle, at the top of the icing envelope."""


@cache
def clouds() -> pd.DataFrame:
    """The continuous maximum of 14 CFR 25, appendix C, figure 1, in SI."""
    table = published("icing-envelope.csv", "ramair.systems")
    return pd.DataFrame(
        {
            "T_outside": CELSIUS + celsius(table["T_air [degF]"]),
            "drop": table["drop [um]"] * 1e-6,
            "lwc": table["lwc [g/m3]"] * 1e-3,
        }
    )


def _flown(settings: Mapping[str, object] | None = None, **options: Any) -> pd.DataFrame:
    record = ["solver.warnings", "side.flap_drive.position"]
    with open_simulator(fmu(_SYSTEM), {}) as (simulator, _):
        return simulate(simulator, set=settings, record=record, **options)


@cache
def default_flight() -> pd.DataFrame:
    """As `ramair run` gives it."""
    return _flown()


@cache
def unprotected() -> pd.DataFrame:
    """Its hold in the cloud, with ice protection off."""
    return _flown({"ice_protection": False}, start=ENTRY - 10, stop=EXIT + 2)


@cache
def jammed(algorithm: int, *, relief: bool) -> pd.DataFrame:
    """The louvre jams in the default flight's hold, and the throttle then opens to 0.9.

    Ice protection is switched on at 20 s, and the cloud lasts from 50 s to the end, at 150 s.
    """
    hold = {"altitude": 3000, "T_outside": CELSIUS - 10, "airspeed": 120}
    inputs = {
        "throttle": [(0, 0.6), (1, 0.6), (5, 0.9)],
        "ice_protection": [(0, 0), (20, 1)],
        "lwc": [(0, 0), (49, 0), (51, LWC)],
    }
    settings = hold | {"algorithm": algorithm, "louvre_jammed": True}
    return _flown(settings if relief else settings | AS_PUBLISHED, input=inputs, stop=150)


def _standard(altitude: float) -> float:
    return CELSIUS + 15 - LAPSE_RATE * min(altitude, 11_000)


@cache
def standard_day(altitude: float, airspeed: float, throttle: float, *, slam: bool) -> pd.DataFrame:
    """30 s without a fault, with the original algorithm.

    With `slam`, ice protection is on and the throttle opens from idle in a second. Otherwise the
    throttle stands, and ice protection is switched on.
    """
    flight = {"altitude": altitude, "T_outside": _standard(altitude), "airspeed": airspeed}
    inputs = {
        "throttle": [(0, 0 if slam else throttle), (1, throttle)],
        "ice_protection": [(0, slam), (0.2, 1)],
    }
    return _flown(flight | {"lwc": 0}, input=inputs, stop=30)


def _points() -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    """Settings and inputs. Every other point is in the icing envelope, in a cloud up to its
    maximum. The rest are in clear air, up to 12 km and 25 K off the standard day.
    """
    random = np.random.default_rng(1953)
    while True:
        for icing in (True, False):
            altitude = random.uniform(0, _CEILING if icing else 12_000)
            T_clear = max(_standard(altitude) + random.uniform(-25, 25), 200)
            T = random.uniform(CELSIUS - 30, CELSIUS) if icing else T_clear
            settings = {
                "altitude": altitude,
                "T_outside": T,
                "airspeed": random.uniform(50, 180) if icing else random.uniform(0, 250),
                "drop": random.uniform(15e-6, 40e-6),
                "maximum_cloud": icing * random.uniform(0.2, 1),
                "m_demand": random.uniform(0.23, 0.43),
                "algorithm": int(random.integers(3)),
            }
            first, second = np.clip(random.uniform(-0.1, 1.1, 2), 0, 1)
            on, switched = bool(random.integers(2)), bool(random.integers(2))
            inputs = {
                "throttle": [(0, first), (1, first), (3, second)],
                "ice_protection": [(0, on), (0.5, switched or not on)],
            }
            yield settings, inputs


@cache
def envelope(first: int, end: int) -> pd.DataFrame:
    """12 s at each of a range of the seeded points, while the throttle and the switch move.

    `failure` is the message of a run that failed.
    """
    rows = []
    with open_simulator(fmu(_SYSTEM), {}) as (simulator, _):
        for settings, inputs in islice(_points(), first, end):
            try:
                last = simulate(
                    simulator, set=settings, input=inputs, record=["solver.warnings"], stop=12
                ).iloc[-1]
            except RamairError as error:
                rows.append(settings | {"failure": str(error), "warnings": 0, "tripped": False})
                continue
            found = {"failure": "", "warnings": last["solver.warnings"], "tripped": last.tripped}
            rows.append(settings | found)
    return pd.DataFrame(rows, index=pd.RangeIndex(first, end))


@cache
def heat_map() -> pd.DataFrame:
    """A sweep of continuous maximum clouds at `IDLE_AT_HEIGHT`.

    Each case starts in equilibrium, so a second gives the `ice_rate` in m/s, and the
    `runback_rate` in kg/(m s).
    """
    grid = {"T_outside": "-30:0:7 degC", "drop": "15, 25, 40 um"}
    summary = sweep(
        fmu(_SYSTEM), grid=grid, set=IDLE_AT_HEIGHT, record=["cloud.lwc"], stop=1, jobs=1
    )
    for message in filter(None, summary["error message"]):
        raise RamairError(message)
    return summary.assign(
        ice_rate=summary["ice final"] - summary["ice min"],
        runback_rate=summary["runback_ice final"] - summary["runback_ice min"],
    )


@cache
def worst_cloud() -> WorstCase:
    """The continuous maximum in which runback ice grows fastest. The margin is less that rate."""
    return worst_case(
        fmu(_SYSTEM),
        vary={"T_outside": (CELSIUS - 30, CELSIUS), "drop": (15e-6, 40e-6)},
        margin=lambda result: result.runback_ice.iloc[0] - result.runback_ice.iloc[-1],
        set=IDLE_AT_HEIGHT,
        stop=1,
        runs=18,
        jobs=1,
    )
