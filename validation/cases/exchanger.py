"""`hx-bench` against the exact cross-flow exchanger, and the bench and flight tables of Chyrva."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import gammainc

from ...components.atmosphere import GRAVITY, LAPSE_RATE, SEA_LEVEL_DENSITY
from ...components.gas import AIR
from ...components.materials import STAINLESS_STEEL
from ...components.units import ATM, CELSIUS, KGF_CM2
from ...fmu_build import build
from ...systems.fitted import fitted
from ...workbench import run
from ...workbench.fitting import Fit, FitWarning, fit
from ..calibrations import calibration
from ..fmus import fmu
from ..rows import Baseline, Row, case, published

__all__ = [
    "MISPRINTS",
    "bench_fit",
    "bench_fmu",
    "bench_points",
    "effectiveness",
    "exact_effectiveness",
    "flight_fit",
    "flight_points",
    "flight_predictions",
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
_DP = "exchanger.cold.dp"
_FOOT, _KNOT = 0.3048, 1852 / 3600
_BENCH_RMS, _BENCH_WORST, _FLIGHT_RMS, _FLIGHT_WORST = 3.9, 6.0, 5.6, 11.0
"""The errors of the thesis's own model, in K."""

_MODE_1 = "By its own figures mode 1 loses 18 % of its heat, and the others 3–4 %."
_DROP = (
    "The table's drops are nearly equal, but its heat balances need cold flows that differ "
    "sixfold. No fixed resistance gives both, and it does not say where the drop was taken."
)


def bench_fmu() -> Path:
    """`hx-bench`, built once to start from steady state."""
    return fmu("hx-bench", steady=True)


def steady_state(settings: Mapping[str, object]) -> dict[str, float]:
    """The bench's inputs, outputs and cold pressure drop a second after its steady start."""
    return run(bench_fmu(), set=settings, record=[_DP], stop=1, step=1).iloc[-1].to_dict()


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


def effectiveness(ntu: float, m_hot: float, m_cold: float, *, metal: float = 1.0) -> float:
    """Ours, with the constant coefficient that gives this NTU, no losses and almost no stubs.

    `metal` scales the thickness of plates and covers, and so what they conduct along themselves.
    """
    least = min(m_hot, m_cold) * AIR.cp(300.0)
    alpha = brentq(lambda alpha: _conductance(alpha) - ntu * least, 1, 1e5)
    ideal = {"K": 0, "exchanger.alpha": alpha, "alpha_outside": 0, "exchanger.stub_length": 0.05}
    ideal |= {"exchanger.plate_thickness": 3e-4 * metal, "exchanger.cover_thickness": 2e-3 * metal}
    flows = {"m_hot": m_hot, "m_cold": m_cold, "T_hot_in": 300.5, "T_cold_in": 299.5}
    return steady_state(ideal | flows)["Q_hot"] / least


@case("hx-bench/cross-flow", against="exact")
def cross_flow() -> Iterator[Row]:
    """Constant α and no losses, on the default grid, against exact unmixed cross flow.

    The exact solution has no conduction along the plates, so the flows are large, 1 and 2 kg/s.
    At a small flow conduction takes more than the tolerance, unless the metal is made thin.
    """
    for ntu in (0.5, 1, 2, 3.5, 5):
        for hot, cold in ((1, 1), (1, 2), (2, 1)):
            exact = exact_effectiveness(ntu, 1 / max(hot, cold))
            name = f"Effectiveness at NTU {ntu}, {hot} kg/s hot and {cold} cold [1]"
            yield Row(name, exact, effectiveness(ntu, hot, cold), 0.01 * exact, "verified")
    exact, name = exact_effectiveness(5, 1), "Effectiveness at NTU 5 and 0.15 kg/s"
    conduction = (
        "Our plates conduct along themselves, and from edge to edge through a casing of one "
        "temperature, which overstates it. The exact solution has neither."
    )
    ours, thin = effectiveness(5, 0.15, 0.15), effectiveness(5, 0.15, 0.15, metal=0.1)
    yield Row(f"{name} [1]", exact, ours, 0.01 * exact, "verified", conduction, 0.025 * exact)
    yield Row(f"{name}, with a tenth of the metal [1]", exact, thin, 0.01 * exact, "verified")


@case("hx-bench/energy-balance", against="exact")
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


@case("hx-bench/reduced-stack", against="ourselves")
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
    return table.assign(**{f"{n} ours [degC]": ours[n] - CELSIUS for n in _OUTLETS}).assign(
        **{"m_cold ours [kg/s]": ours["m_cold"], "dp_cold ours [Pa]": ours[_DP]}
    )


@cache
def bench_points() -> pd.DataFrame:
    """The bench table, with our results from the stored fit."""
    table = published("hx-bench.csv")
    flows = zip(table["m_hot [kg/h]"], table["m_cold [kg/h]"], strict=True)
    return _points(table, [{"m_hot": hot / 3600, "m_cold": cold / 3600} for hot, cold in flows])


def _flown(point: Mapping[str, float]) -> dict[str, object]:
    """A flight point's inputs, but for the cold flow. Assumed: the cold air has ram pressure."""
    cooling = 1 - LAPSE_RATE * _FOOT * point["altitude [ft]"] / 288.15
    static = ATM * cooling ** (GRAVITY / (AIR.R * LAPSE_RATE))
    return {
        "m_hot": point["m_hot [kg/s]"],
        "p_cold_in": static + SEA_LEVEL_DENSITY / 2 * (_KNOT * point["airspeed [knot]"]) ** 2,
        **{name: point[f"{name} [degC]"] + CELSIUS for name in ("T_hot_in", "T_cold_in")},
    }


@cache
def flight_points() -> pd.DataFrame:
    """The flight table, with our results from the stored fits."""
    table, values = published("hx-flight.csv"), fitted("hx-flight")
    shared = _INSTALLED | {name: values[name] for name in _DUCTS}
    points = zip(_records(table), values["m_cold"], strict=True)
    return _points(table, [{**shared, **_flown(point), "m_cold": cold} for point, cold in points])


@cache
def flight_predictions() -> pd.DataFrame:
    """The flight table, with the bench's exchanger at the cold flows that give its drops."""

    def driven(point: Mapping[str, float]) -> dict[str, object]:
        given, drop = _flown(point), KGF_CM2 * point["dp_cold [kgf/cm^2]"]
        flow = brentq(
            lambda m: np.log(steady_state(given | {"m_cold": m})[_DP] / drop), 0.05, 0.4, xtol=1e-4
        )
        return given | {"m_cold": flow}

    table = published("hx-flight.csv")
    return _points(table, [driven(point) for point in _records(table)])


def _records(table: pd.DataFrame) -> list[Any]:
    return table.to_dict("records")


def _outlets(table: pd.DataFrame, source: str) -> np.ndarray:
    """A line for each point and a column for each outlet, in °C."""
    return table[[f"{name} {source} [degC]" for name in _OUTLETS]].to_numpy()


def _at_mean_effectiveness(points: pd.DataFrame, known: pd.DataFrame) -> np.ndarray:
    """The outlets, if each lay between the inlets where it does on average in `known`."""

    def inlets(table: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        cold, hot = (table[[f"T_{side}_in [degC]"]].to_numpy() for side in ("cold", "hot"))
        return cold, hot - cold

    (known_cold, known_span), (cold, span) = inlets(known), inlets(points)
    return cold + span * np.mean((_outlets(known, "measured") - known_cold) / known_span, axis=0)


def _temperatures(table: pd.DataFrame, ours: np.ndarray, tolerance: float | None) -> list[Row]:
    kind = str(table.columns[0])
    names = [f"{name}, {kind} {number} [degC]" for number in table[kind] for name in _OUTLETS]
    values = zip(names, _outlets(table, "measured").ravel(), ours.ravel(), strict=True)
    return [Row(name, measured, value, tolerance, "fitted") for name, measured, value in values]


def _summaries(table: pd.DataFrame, ours: np.ndarray, rms: float, worst: float) -> list[Row]:
    errors = ours - _outlets(table, "measured")
    return [
        Row("RMS error [K]", 0, float(np.sqrt(np.mean(errors**2))), rms, "fitted"),
        Row("Worst error [K]", 0, float(np.abs(errors).max()), worst, "fitted"),
    ]


def _predictions(
    label: str, table: pd.DataFrame, ours: np.ndarray, guess: np.ndarray, rms: float, worst: float
) -> Iterator[Row]:
    """Each temperature within the `worst` error of the thesis's model, and all within its `rms`."""

    def rows(values: np.ndarray) -> list[Row]:
        return [*_temperatures(table, values, worst), _summaries(table, values, rms, worst)[0]]

    for row, trivial in zip(rows(ours), rows(guess), strict=True):
        baseline = Baseline(trivial.computed, "the mean effectiveness of the fitted bench modes")
        yield replace(row, quantity=f"{label}: {row.quantity}", role="predicted", baseline=baseline)


@case("hx-bench/bench", against="measurement")
def bench() -> Iterator[Row]:
    """The three steady bench modes with two fitted parameters, and each predicted from the others.

    The tolerances are the errors of the thesis's own model, which was fitted to all three.
    """
    table, limits = bench_points(), (_BENCH_RMS, _BENCH_WORST)
    ours = _outlets(table, "ours")
    yield from _temperatures(table, ours, None)
    rms, worst = _summaries(table, ours, *limits)
    yield from (rms, replace(worst, known_miss=_MODE_1, bound=7.5))

    residuals = pd.DataFrame(bench_fit(leave_one_out=True).left_out)[list(_OUTLETS)].to_numpy()
    left_out = _outlets(table, "measured") + residuals
    guess = np.vstack([_at_mean_effectiveness(table.loc[[i]], table.drop(i)) for i in table.index])
    for row in _predictions("Left out", table, left_out, guess, *limits):
        if "RMS" in row.quantity:
            yield replace(row, known_miss=_MODE_1, bound=5.2)
        elif "T_hot_out" in row.quantity and "mode 2" not in row.quantity:
            yield replace(row, known_miss=_MODE_1, bound=9.5)
        else:
            yield row


@case("hx-bench/flight", against="measurement")
def flight() -> Iterator[Row]:
    """Five flight points, fitted and then predicted. Neither is evidence for the model.

    The table omits the cold flow. Seven values fitted to its ten temperatures miss its pressure
    drops, and the flows that give those drops miss its temperatures.
    """
    table, limits = flight_points(), (_FLIGHT_RMS, _FLIGHT_WORST)
    ours = _outlets(table, "ours")
    yield from _temperatures(table, ours, None)
    yield from _summaries(table, ours, *limits)
    drops = KGF_CM2 * table["dp_cold [kgf/cm^2]"].to_numpy()
    for i, (point, drop) in enumerate(zip(_records(table), drops, strict=True)):
        yield Row(
            f"At the fitted flow: dp_cold, point {point['point']} [Pa]",
            drop,
            point["dp_cold ours [Pa]"],
            0.2 * drop,  # 10 % in flow
            "predicted",
            _DROP,
            0.98 * drop,
            baseline=Baseline(np.delete(drops, i).mean(), "the mean of the other points"),
        )

    ours = _outlets(flight_predictions(), "ours")
    guess = _at_mean_effectiveness(table, bench_points())
    for row in _predictions("At the measured drop", table, ours, guess, *limits):
        yield replace(row, known_miss=_DROP, bound=72.0 if "RMS" in row.quantity else 92.0)
