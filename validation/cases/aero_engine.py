"""`aero-engine` against P. Olšovský's thesis of 2018."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np
import pandas as pd

from ...components.units import CELSIUS
from ...workbench import run
from ..rows import Baseline, Row, case, published

__all__ = ["DAYS", "MISPRINTS", "climb", "idle_head", "level_flight", "takeoff"]

MISPRINTS = [
    (
        "T = −26.49 °C at 1000 m on the −20 °C day",
        "−26.5 °C",
        "The lapse rate is 6.5 K/km, as in all other cells.",
    ),
    (
        "191.301 km/h at 29 s of the take-off log",
        "191.561 km/h",
        "Every later second of the linear roll adds 9.870 km/h, but this one 10.130.",
    ),
]

DAYS = (-20, 0, 20, 40)
"""The thesis's sea-level temperatures, in °C."""

_ALTITUDES = (0, 1000, 2000, 3000, 4000, 5000)
_LIFT_OFF = 34.59  # s, in the log
_STAGE = 700  # s at each altitude, enough to climb 1000 m and then settle


def _fly(
    day: float,
    stop: float,
    step: float,
    *,
    T_wall: float = 50 + CELSIUS,
    record: Sequence[str] = (),
    as_published: bool = False,
    **inputs: Sequence[tuple[float, float]],
) -> pd.DataFrame:
    """Start at sea level and take off at once, by default with the wall at 50 °C."""
    usual = {"engine_on": 1, "takeoff": 1, "load": 1, "target_altitude": 6000}
    return run(
        "aero-engine",
        set={
            "field_temperature": day + CELSIUS,
            "T_wall_start": T_wall,
            "as_published": as_published,
        },
        input={name: [(0, value)] for name, value in usual.items()} | inputs,
        record=record,
        stop=stop,
        step=step,
    )


def _staircase(day: float, loads: Sequence[float]) -> pd.DataFrame:
    """Climb to each altitude at full power, and settle there at its load."""
    targets, lever = [], []
    for i, (altitude, load) in enumerate(zip(_ALTITUDES, loads, strict=True)):
        start, level, end = i * _STAGE, (i + 1) * _STAGE - 300, (i + 1) * _STAGE
        targets += [(start, altitude), (end, altitude)]
        lever += [(start, 1), (level, 1), (level, load), (end, load)]
    record = ["aircraft.P_min", "aircraft.v_id", "aircraft.propeller_efficiency", "engine.heat"]
    flight = _fly(day, len(loads) * _STAGE, 10, record=record, target_altitude=targets, load=lever)
    settled = _STAGE * np.arange(1, len(loads) + 1) - 10  # just before the next climb
    return flight.set_index("time").loc[settled]


@cache
def _level_flight(load: float | None) -> pd.DataFrame:
    days = {}
    for day in DAYS:
        if load is None:
            loads = _level_flight(1.0).loc[day, "least_load"].clip(lower=0.5).tolist()
        else:
            loads = [load] * len(_ALTITUDES)
        flight = _staircase(day, loads).set_axis(list(_ALTITUDES))
        least = flight["aircraft.P_min"] / flight["aircraft.propeller_efficiency"]
        days[day] = flight.assign(
            load=loads, least_power=least, least_load=least * loads / flight["power"]
        ).drop(columns="target_altitude")
    return pd.concat(days, names=["day", "level"])


def level_flight(load: float | None = 1.0) -> pd.DataFrame:
    """The thesis's maps: the settled outputs in SI, by `day` (°C at sea level) and `level` (m).

    `least_power` is the shaft power that just holds the altitude, and `least_load` its share of
    full power. A `load` of None flies at that share, or at the lever's lowest, 0.5, if that is
    more. With too small a `load` the aircraft sinks, and `altitude` is below `level`.
    """
    return _level_flight(load).copy()


@cache
def climb(day: float) -> pd.DataFrame:
    """The full-power climb from sea level to 5000 m, on a day of this temperature in °C."""
    flight = _fly(day, 1500, 0.5)
    return flight.loc[flight["altitude"] <= 5000]


@cache
def takeoff() -> pd.DataFrame:
    """The logged take-off on the log's clock, through the wall temperature of its first row."""
    first = published("engine-takeoff-log.csv").iloc[0]
    asked = [(0, 0), (_LIFT_OFF - 25 - 4, 1)]  # before the roll and the run-up

    def flown(T_wall: float) -> tuple[pd.DataFrame, float]:
        flight = _fly(40, 38, 0.01, T_wall=T_wall, takeoff=asked, as_published=True)
        reached = np.interp(first["time [s]"], flight["time"], flight["T_wall"])
        return flight, float(reached - CELSIUS - first["T_wall [degC]"])

    # The wall's temperature at the start is not logged. The miss is almost linear in it.
    starts = [300.0, 340.0, 380.0]
    misses = [flown(T)[1] for T in starts]
    return flown(float(np.polyval(np.polyfit(misses, starts, 2), 0)))[0]


def idle_head(day: float) -> float:
    """The temperature in K at which the head settles at idle, on a day in °C."""
    return float(_fly(day, 2000, 1000, takeoff=[(0, 0)])["T_head"].iloc[-1])


def _at(day: float, level: float) -> str:
    return f"at {level:g} m, {day:g} °C day"


@case("aero-engine/atmosphere", against="simulation")
def atmosphere() -> Iterator[Row]:
    """The air that the aircraft meets at 24 points. The table comes from the same formula."""
    flown = level_flight()
    for level, day, T, p in published("engine-atmosphere.csv").to_numpy():
        ours = flown.loc[(day, level)]
        yield Row(f"T {_at(day, level)} [degC]", T, ours["T_air"] - CELSIUS, 0.05, "verified")
        yield Row(f"p {_at(day, level)} [kPa]", p, ours["p_air"] / 1e3, 0.1, "verified")


@case("aero-engine/maps", against="simulation")
def maps() -> Iterator[Row]:
    """Power and cylinder heat in flight. The model holds these tables, so this checks look-up."""
    flown = level_flight()
    for level, day, power in published("engine-power.csv", "ramair.systems").to_numpy():
        ours = flown.loc[(day, level), "power"] / 1e3
        yield Row(f"power {_at(day, level)} [kW]", power, ours, 0.05, "fitted")
    heats = published("engine-cylinder-heat.csv", "ramair.systems").to_numpy()
    for load, level, day, heat in heats:
        point = level_flight(load / 100).loc[(day, level)]
        if abs(point["altitude"] - level) < 1:  # elsewhere this load cannot hold the altitude
            quantity = f"heat at {load:g} % load {_at(day, level)} [kW]"
            yield Row(quantity, heat, point["engine.heat"] / 1e3, 0.05, "fitted")


@case("aero-engine/takeoff", against="simulation")
def takeoff_log() -> Iterator[Row]:
    """Ten seconds around lift-off at 40 °C. The Nusselt law and the wall's length come from it.

    The run is `as_published`. Its flight has the thesis's equations and is aligned at lift-off.
    """
    log, flight = published("engine-takeoff-log.csv"), takeoff()
    columns = {
        "T_wall [degC]": (flight["T_wall"] - CELSIUS, 0.1),
        "airspeed [km/h]": (flight["airspeed"] * 3.6, 0.3),
        "altitude [m]": (flight["altitude"], 0.2),
        "p_air [Pa]": (flight["p_air"], 3),
    }
    for header, (ours, tolerance) in columns.items():
        role = "fitted" if header.startswith("T_wall") else "verified"
        for t, value in zip(log["time [s]"], log[header], strict=True):
            computed = float(np.interp(t, flight["time"], ours))
            yield Row(header.replace(" [", f" at {t:g} s ["), value, computed, tolerance, role)


@case("aero-engine/idle", against="requirement")
def idle() -> Iterator[Row]:
    """At idle the head just reaches 100 °C on the coldest day, which gives the heat at idle."""
    yield Row.within("head, −20 °C day [degC]", 100, 105, idle_head(-20) - CELSIUS, "fitted")


@case("aero-engine/climb", against="simulation")
def hot_climb() -> Iterator[Row]:
    """The fins were sized to keep the head just under 200 °C in a climb on a 30 °C day."""
    hottest = float(climb(30)["T_head"].to_numpy().max()) - CELSIUS
    logged = float(published("engine-takeoff-log.csv")["T_head [degC]"].to_numpy().max())
    guess = Baseline(logged - 10, "the hottest head of the take-off log, on a day 10 K cooler")
    yield Row.within("hottest head [degC]", 195, 200, hottest, "predicted", baseline=guess)


@case("aero-engine/level-flight", against="simulation")
def level_heads() -> Iterator[Row]:
    """What the thesis says of its maps of head temperature, which it gives only as figures."""
    full, least = (level_flight(load).to_dict()["T_head"] for load in (1.0, None))
    as_air, same = Baseline(60, "the head follows the air"), Baseline(0, "no difference")
    name, spread = "40 °C day minus −20 °C day, sea level [K]", full[40, 0] - full[-20, 0]
    yield Row.within(name, 72, 88, spread, "predicted", baseline=as_air)
    for day in DAYS:  # the sign within 1 K, with "a little" taken as under 10 K
        low, high = (-10, 1) if day == 40 else (-1, 10)
        name, rise = f"5000 m minus sea level, {day} °C day [K]", full[day, 5000] - full[day, 0]
        yield Row.within(name, low, high, rise, "predicted", baseline=same)
    for day, level, low, high in ((-20, 0, 10, 20), (40, 5000, -5, 5)):
        name = f"full minus least power {_at(day, level)} [K]"
        gain = full[day, level] - least[day, level]
        yield Row.within(name, low, high, gain, "predicted", baseline=same)
