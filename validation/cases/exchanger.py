"""`hx-bench` against the exact cross-flow exchanger, and the bench and flight tables of Chyrva."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import gammainc

from ...components.gas import AIR
from ...components.materials import STAINLESS_STEEL
from ...components.units import CELSIUS
from ...fmu_build import build
from ...systems.fitted import fitted
from ...workbench import run
from ...workbench.fitting import Fit, FitWarning, fit
from ..calibrations import calibration
from ..fmus import fmu
from ..rows import Row, case, published

__all__ = [
    "MISPRINTS",
    "bench_fit",
    "bench_fmu",
    "bench_points",
    "effectiveness",
    "exact_effectiveness",
    "flight_fit",
    "flight_points",
    "stack_run",
    "steady_state",
]

MISPRINTS: list[tuple[str, str, str]] = [
    (
        "(2.25): 10 times a product of brackets",
        "lg Nu = lg Nu_l + (Re − 2300)/7700 (lg Nu_t − lg Nu_l)",
        "Only this meets the laminar and the turbulent law at its ends",
    ),
    ("(2.32): 9.807³", "9.807²", "The discharge coefficient is then 0.96 instead of 0.31"),
    (
        "(2.33): R² = Σ(y − ŷ)/Σ(y − ȳ)",
        "1 − Σ(y − ŷ)²/Σ(y − ȳ)²",
        "The printed denominator is always zero",
    ),
    ("Table 2.3: inlet temperatures", "Outlet temperatures", "Table 2.2 gives the inlets"),
]

_OUTLETS = ("T_hot_out", "T_cold_out")
_COLUMNS = {f"{n} measured": n for n in _OUTLETS} | {f"{n} thesis": None for n in _OUTLETS}
_INSTALLED = {"alpha_outside": 0.0}
"""In the aircraft, the two fitted ducts take the place of the rig's losses."""
_DUCTS = ("hot.duct.G", "cold.duct.G")


def bench_fmu() -> Path:
    """`hx-bench`, built once to start from steady state."""
    return fmu("hx-bench", steady=True)


def steady_state(settings: Mapping[str, object]) -> dict[str, float]:
    """The bench's inputs and outputs a second after its steady start."""
    return run(bench_fmu(), set=settings, stop=1, step=1).iloc[-1].to_dict()


def exact_effectiveness(ntu: float, ratio: float) -> float:
    """Cross flow with both fluids unmixed, by Nusselt's series. `ratio` is C_min/C_max."""
    n = np.arange(1, 100)
    return float(np.sum(gammainc(n, ntu) * gammainc(n, ratio * ntu)) / (ratio * ntu))


def _conductance(alpha: float) -> float:
    """U A of the default stack at 300 K, by the textbook's two finned surfaces in series."""
    k, t, height = float(STAINLESS_STEEL.conductivity(300)), 1e-4, 1.5e-3
    mL = np.sqrt(2 * alpha / (k * t)) * height / 2
    areas = [1 + (np.tanh(mL) / mL * height - t) / pitch for pitch in (0.115 / 104, 0.267 / 210)]
    return 68 * 0.267 * 0.115 * alpha / sum(1 / area for area in areas)


def effectiveness(ntu: float, m_hot: float, m_cold: float) -> float:
    """Ours, with the constant coefficient that gives this NTU, no losses and almost no stubs."""
    least = min(m_hot, m_cold) * AIR.cp(300.0)
    alpha = brentq(lambda alpha: _conductance(alpha) - ntu * least, 1, 1e5)
    ideal = {"K": 0, "exchanger.alpha": alpha, "alpha_outside": 0, "exchanger.stub_length": 0.05}
    flows = {"m_hot": m_hot, "m_cold": m_cold, "T_hot_in": 300.5, "T_cold_in": 299.5}
    return steady_state(ideal | flows)["Q_hot"] / least


@case("hx-bench/cross-flow")
def cross_flow() -> Iterator[Row]:
    """Constant α and no losses, on the default grid, against exact unmixed cross flow.

    The exact solution has no conduction along the plates, so the flows are large, 1 and 2 kg/s.
    The last row shows what conduction takes at a small flow.
    """
    for ntu in (0.5, 1, 2, 3.5, 5):
        for hot, cold in ((1, 1), (1, 2), (2, 1)):
            exact = exact_effectiveness(ntu, 1 / max(hot, cold))
            name = f"Effectiveness at NTU {ntu}, {hot} kg/s hot and {cold} cold [1]"
            yield Row(name, exact, effectiveness(ntu, hot, cold), 0.01 * exact, "verified")
    name = "Effectiveness at NTU 5 and 0.15 kg/s, where conduction matters [1]"
    yield Row(name, exact_effectiveness(5, 1), effectiveness(5, 0.15, 0.15), None, "predicted")


@case("hx-bench/energy-balance")
def energy_balance() -> Iterator[Row]:
    """The heat that the hot air gives up, against what the cold air and the surroundings gain."""
    for name, settings in {
        "first bench mode": {},
        "top of the range": {"m_hot": 1.7, "m_cold": 2, "T_hot_in": 723.15, "T_cold_in": 263.15},
        "cold side shut": {"m_cold": 0},
        "both flows reversed": {"m_hot": -0.4, "m_cold": -0.1},
    }.items():
        end = steady_state(settings)
        gained = end["Q_cold"] + end["Q_ambient"]
        yield Row(f"Heat, {name} [W]", end["Q_hot"], gained, 1e-3 * end["Q_hot"], "verified")


@cache
def stack_run(resolved: int, *, grid: tuple[int, int] = (3, 3)) -> tuple[pd.DataFrame, int]:
    """A warm-up at 375 °C, then the cold air shut, then the hot. Also the number of states."""
    flows = {
        "m_cold": [(60, 0.5), (60, 0), (120, 0), (120, 0.1)],
        "m_hot": [(150, 0.4), (150, 0.02)],
    }
    with TemporaryDirectory() as folder:
        path = Path(folder, "stack.fmu")
        sizes = {"resolved": resolved, "grid": grid}
        build("hx-bench", path, set=sizes, expose="states", scenario=False)
        states = run(path, record=["exchanger.*"], stop=0.1).filter(like="exchanger.").shape[1]
        return run(path, set={"T_hot_in": 648.15}, input=flows, stop=200, step=0.5), states


@case("hx-bench/reduced-stack")
def reduced_stack() -> Iterator[Row]:
    """Three plates resolved at each cover, against all 68, both on a 3 × 3 grid.

    The method is explicit, so the work of a step goes with the number of states.
    """
    (reduced, few), (full, many) = stack_run(3), stack_run(34)
    for name in _OUTLETS:
        gap = float(np.abs(np.asarray(reduced[name] - full[name])).max())
        yield Row(f"Largest difference of {name} [K]", 0, gap, 1, "verified")
    yield Row.within("States of the full stack over the reduced [1]", 5, 34, many / few, "verified")


def _fit(table: str, ignored: list[str], **options: Any) -> Fit:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FitWarning)  # the result keeps them
        return fit(
            bench_fmu(), published(table), columns=_COLUMNS | dict.fromkeys(ignored), **options
        )


def bench_fit(*, leave_one_out: bool = False) -> Fit:
    """K and the coefficient to the room, fitted to the three bench modes."""
    ranges = {"K": (0.5, 3, 1.5), "alpha_outside": (0, 100, 30)}
    return _fit("hx-bench.csv", ["mode"], parameters=ranges, leave_one_out=leave_one_out)


def flight_fit() -> Fit:
    """The losses of the two outlet ducts and the five cold flows, fitted to the flight points."""
    return _fit(
        "hx-flight.csv",
        ["point", "altitude", "airspeed", "T_outside", "dp_cold"],
        parameters=dict(zip(_DUCTS, [(0, 100, 20), (0, 100, 1)], strict=True)),
        per_row={"m_cold": (0.001, 1, 0.05)},
        set=_INSTALLED | {"K": fitted("hx-bench")["K"]},
    )


@calibration("hx-bench")
def _bench_values() -> dict[str, float]:
    """K and the coefficient to the room, fitted to the outlet temperatures of hx-bench.csv."""
    return dict(bench_fit().values)


@calibration("hx-flight", tolerance=0.02)
def _flight_values() -> dict[str, float | list[float]]:
    """The outlet ducts' conductances and the cold flows, fitted to hx-flight.csv."""
    result = flight_fit()
    return {**result.values, "m_cold": list(result.row_values["m_cold"])}


def _points(table: pd.DataFrame, settings: list[dict[str, object]]) -> pd.DataFrame:
    """The table with our outlet temperatures beside the measured ones and the thesis's."""
    for name in ("T_hot_in", "T_cold_in"):
        for row, value in zip(settings, table[f"{name} [degC]"], strict=True):
            row[name] = value + CELSIUS
    ours = pd.DataFrame([steady_state(row) for row in settings], index=table.index)
    return table.assign(**{f"{n} ours [degC]": ours[n] - CELSIUS for n in _OUTLETS})


@cache
def bench_points() -> pd.DataFrame:
    """The bench table, with our results from the stored fit."""
    table = published("hx-bench.csv")
    flows = zip(table["m_hot [kg/h]"], table["m_cold [kg/h]"], strict=True)
    return _points(table, [{"m_hot": hot / 3600, "m_cold": cold / 3600} for hot, cold in flows])


@cache
def flight_points() -> pd.DataFrame:
    """The flight table, with our results from the stored fits."""
    table, values = published("hx-flight.csv"), fitted("hx-flight")
    shared = _INSTALLED | {name: values[name] for name in _DUCTS}
    flows = zip(table["m_hot [kg/s]"], values["m_cold"], strict=True)
    return _points(table, [{**shared, "m_hot": hot, "m_cold": cold} for hot, cold in flows])


def _compared(table: pd.DataFrame, rms: float, worst: float) -> Iterator[Row]:
    """Each temperature, then our errors beside the `rms` and `worst` of the thesis's own model."""
    errors = []
    for point in table.to_dict("records"):
        for name in _OUTLETS:
            measured, ours = point[f"{name} measured [degC]"], point[f"{name} ours [degC]"]
            errors.append(ours - measured)
            label = f"{name}, {table.columns[0]} {point[table.columns[0]]} [degC]"
            yield Row(label, measured, ours, None, "fitted")
    yield Row("RMS error [K]", 0, float(np.sqrt(np.mean(np.square(errors)))), rms, "fitted")
    yield Row("Worst error, beside the thesis's [K]", worst, max(map(abs, errors)), None, "fitted")


@case("hx-bench/bench")
def bench() -> Iterator[Row]:
    """The three steady bench modes with two fitted parameters, and each predicted from the others.

    By its own figures mode 1 loses 18 % of its heat and the others 3–4 %. No one loss fits both.
    """
    yield from _compared(bench_points(), rms=3.9, worst=6)
    left_out = np.asarray(bench_fit(leave_one_out=True).left_out)
    rms, worst = float(np.sqrt(np.mean(left_out**2))), float(np.abs(left_out).max())
    yield Row("RMS error, each mode left out [K]", 0, rms, None, "predicted")
    yield Row("Worst error, each mode left out [K]", 0, worst, None, "predicted")


@case("hx-bench/flight")
def flight() -> Iterator[Row]:
    """The five flight points with the bench's K. Seven values are fitted to ten: it is a fit.

    The table omits the cold flow, so a point that is left out cannot be predicted.
    """
    yield from _compared(flight_points(), rms=5.6, worst=11)
