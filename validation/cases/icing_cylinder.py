"""`icing-cylinder` against Messinger's measurements on Mount Washington. Nothing is fitted.

B. L. Messinger, Equilibrium temperature of an unheated icing surface as a function of air speed,
1953, table I, as transcribed at icinganalysis.github.io.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from ...components.units import CELSIUS
from ...workbench.running.stepping import simulate
from ...workbench.simulators import open_simulator
from ..fmus import fmu
from ..rows import Baseline, Row, case, published

__all__ = ["celsius", "tunnel_runs"]

_P_TUNNEL = 74.7e3  # not in the table: it follows from the summit's height and the speed
_MPH, _CP = 0.44704, 1004.7


def celsius(fahrenheit: Any) -> Any:
    """A published column of temperatures, in °C."""
    return (fahrenheit - 32) / 1.8


@cache
def tunnel_runs() -> pd.DataFrame:
    """The table by run, in °C, with our `T_surface`, `beta` and `freezing_fraction` beside it."""
    table = published("icing-cylinder.csv").set_index("run")
    speed, T_total = table["airspeed [mph]"] * _MPH, celsius(table["T_total [degF]"])
    inputs = pd.DataFrame(
        {
            "airspeed": speed,
            "T_air": CELSIUS + T_total - speed**2 / (2 * _CP),
            "p_air": _P_TUNNEL,
            "lwc": table["lwc [g/m3]"] * 1e-3,
            "drop": table["drop [um]"] * 1e-6,
        }
    )
    with open_simulator(fmu("icing-cylinder"), {}) as (simulator, _):
        ends = [
            simulate(simulator, set=settings.to_dict(), stop=30, step=30).iloc[-1]
            for _, settings in inputs.iterrows()
        ]
    ours = pd.DataFrame(ends, index=table.index)
    return table.assign(
        T_total=T_total,
        T_measured=celsius(table["T_surface_measured [degF]"]),
        T_paper=celsius(table["T_surface_paper [degF]"]),
        T_surface=ours.T_surface - CELSIUS,
        beta=ours.beta,
        freezing_fraction=ours.freezing_fraction,
    )


def _mean_of_others(values: Any) -> Any:
    return (values.sum() - values) / (len(values) - 1)


_OTHERS = "the mean of the other 17 runs"


@case("icing-cylinder/temperature", against="measurement")
def temperature() -> Iterator[Row]:
    """The surface's temperature in 18 runs, predicted with nothing fitted."""
    runs = tunnel_runs()
    guess = _mean_of_others(runs.T_measured)

    def rms(values: pd.Series) -> float:
        return float(np.sqrt(((values - runs.T_measured) ** 2).mean()))

    for name, run in runs.iterrows():
        baseline = Baseline(guess[name], _OTHERS)
        quantity = f"Surface in run {name} [degC]"
        yield Row(quantity, run.T_measured, run.T_surface, 2.0, "predicted", baseline=baseline)
    baseline = Baseline(rms(guess), _OTHERS)
    yield Row("RMS error [K]", 0, rms(runs.T_surface), 1.0, "predicted", baseline=baseline)


@case("icing-cylinder/catch", against="simulation")
def catch() -> Iterator[Row]:
    """The catch efficiency and the freezing fraction, against the paper's own calculation."""
    runs = tunnel_runs()
    for column, title, tolerance in (
        ("beta", "β", 0.03),
        ("freezing_fraction", "Freezing fraction", 0.1),
    ):
        theirs = runs[f"{column}_paper"]
        for name, paper, ours, guess in zip(
            runs.index, theirs, runs[column], _mean_of_others(theirs), strict=True
        ):
            quantity = f"{title} in run {name}"
            baseline = Baseline(guess, _OTHERS)
            yield Row(quantity, paper, ours, tolerance, "predicted", baseline=baseline)
