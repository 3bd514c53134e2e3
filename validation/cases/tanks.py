"""A tank's blow-down and filling, against the exact solutions for a perfect gas."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache

import numpy as np
import pandas as pd

from ...components.gas import Gas, Orifice, Reservoir, Volume
from ...modelling import Equations, Model, Output, connect
from ...workbench import run
from ..exact_gas import blow_down_time, filling_time
from ..rows import Row, case

R, K = 287.05, 1.4
VOLUME, AREA, LOW, HIGH, T_START = 0.05, 1e-4, 1e5, 6e5, 300.0
TIME_UNIT = VOLUME / (AREA * (K * R * T_START) ** 0.5)


class Tank(Model):
    """An adiabatic tank, joined to a reservoir by a nozzle."""

    def __init__(self) -> None:
        gas = Gas.perfect(R, K)
        self.p, self.T = Output(unit="Pa"), Output(unit="K")
        self.tank = Volume(VOLUME, HIGH, T_START, ports=1, gas=gas)
        self.nozzle = Orifice(AREA, gas=gas)
        self.outside = Reservoir(LOW, T_START, gas=gas)

    def equations(self) -> Equations:
        yield connect(self.tank.ports[0], self.nozzle.a)
        yield connect(self.nozzle.b, self.outside.port)
        yield self.p == self.tank.p
        yield self.T == self.tank.T


@cache
def blow_down() -> pd.DataFrame:
    """Our `p` and `T` beside `p_exact` and `T_exact`, until the pressures are level."""
    p = np.linspace(HIGH, LOW, 51)
    times = [blow_down_time(x, HIGH, LOW, K) for x in p]
    return _beside(HIGH, LOW, times, p, T_START * (p / HIGH) ** ((K - 1) / K))


@cache
def filling() -> pd.DataFrame:
    """As `blow_down`, with the two pressures exchanged."""
    p = np.linspace(LOW, HIGH, 51)
    times = [filling_time(x, LOW, HIGH, K) for x in p]
    return _beside(LOW, HIGH, times, p, T_START * p / (LOW + (p - LOW) / K))


def _beside(
    inside: float, outside: float, times: list[float], p: np.ndarray, T: np.ndarray
) -> pd.DataFrame:
    at = TIME_UNIT * np.array(times)
    result = run(Tank, set={"tank.p_start": inside, "outside.p": outside}, stop=at[-1], step=2e-3)
    ours = {name: np.interp(at, result["time"], result[name]) for name in ("p", "T")}
    return pd.DataFrame({"time": at, **ours, "p_exact": p, "T_exact": T})


def _worst(table: pd.DataFrame) -> Iterator[Row]:
    for name, unit in (("p", "Pa"), ("T", "K")):
        ours, exact = table[name].to_numpy(), table[f"{name}_exact"].to_numpy()
        i = int(np.argmax(abs(ours / exact - 1)))
        yield Row(
            f"{name} where it is worst [{unit}]", exact[i], ours[i], 0.005 * exact[i], "verified"
        )


@case("tank/blow-down", against="exact")
def check_blow_down() -> Iterator[Row]:
    """From 6 bar to 1 bar, choked and then subsonic."""
    return _worst(blow_down())


@case("tank/filling", against="exact")
def check_filling() -> Iterator[Row]:
    """From 1 bar to 6 bar, choked and then subsonic."""
    return _worst(filling())
