"""The 10D100 diesel against Nguyen Van Duong and Bilogub (2018)."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from ...components.fuels import DIESEL
from ...components.units import RPM
from ...fmu_build import build
from ...systems.diesel_cycle import HALF_DEGREE, T_COOLANT, T_LINER
from ...systems.fitted import fitted
from ...workbench import run
from ..calibrations import calibration, matching
from ..rows import Baseline, Row, case, published

SYSTEM = "diesel-cycle"
RATED, CYCLES = 850, 4
BASIS = "eichelberg"
"""The formula on which the engine is fitted: it has no unstated constant."""

MISPRINTS = [
    ("Briling: ∛(p T)", "∛(p² T)", "As printed the walls take 1.6 %, against the paper's 4.6 %."),
    ("Lenin–Kostrov: p in Pa", "p in bar", "In Pa, α would be 2154 times what table 1 implies."),
    (
        "Nusselt: C [1 + 1.24 c ∛(p² T) + r]",
        "C (1 + 1.24 c) ∛(p² T) + 0.421 r",
        "The brackets are misplaced and 0.421 is missing: compare Briling's formula, made from it.",
    ),
    (
        "Kavtaradze: c_p = 0.0762 T + 837.4 above 900 K",
        "the gas's own c_p",
        "It would drop by a sixth at 900 K.",
    ),
    (
        "Woschni: Tᵢ/(pᵢ Vᵢ), the present state",
        "T₁/(p₁ V₁), at the start of compression",
        "Woschni refers the term to a fixed state.",
    ),
    ("Woschni: C = 130 in the text", "128", "Tables 1 and 2 were calculated with 128."),
    ("Table 1: Qᵢ in %", "a fraction", "It is the indicated efficiency, about 0.5."),
    (
        "Table 3: Annand, 400 rpm, 596 K",
        "about 525 K",
        "The other formulas give 516 to 535 K, and 596 K is its value at 450 rpm.",
    ),
    ("Table 3: Nusselt, 650 rpm, 662 K", "about 762 K", "The other formulas give 748 to 757 K."),
]
_STRAY = ("The printed cell stands far from its column.", 110.0)
_PART_LOAD_MISSES = {
    ("annand", 400, "T_mean"): _STRAY,
    ("nusselt", 650, "T_mean"): _STRAY,
    ("woschni", 400, "p_max"): (
        "Our form of Woschni's formula takes less heat at idle than the paper's.",
        0.17,
    ),
}
_AS_PUBLISHED = {"fixed_walls": True}
_ALPHA_MEAN = (
    "It depends on the walls' temperatures, which the paper does not give. To match it at full "
    "load, our liner would have to be colder than its coolant."
)
_ALPHA_BOUNDS = {400: 0.2, 450: 0.12, 650: 0.28, 750: 0.32, 850: 0.27}  # shares of the printed


def heat_balance_table() -> Any:
    """The paper's tables 1 and 2, by formula."""
    return published("d100-heat-balance.csv").set_index("formula")


def _duration(rpm: float) -> float:
    """Just over the cycles in which the gas settles."""
    return (CYCLES + 0.05) * 60 / rpm


def settled(formula: str, **settings: float) -> pd.Series:
    """The outputs for the first cycle that repeats, by default at rated speed."""
    given = {"formula": formula, **_AS_PUBLISHED, **settings}
    stop = _duration(settings.get("speed", RATED * RPM) / RPM)
    return run(SYSTEM, set=given, stop=stop, step=stop).iloc[-1]


@cache
def last_cycle(formula: str, *record: str, **settings: float) -> pd.DataFrame:
    """That cycle, at every half degree. `angle` is from the smallest volume."""
    given, stop = {"formula": formula, **_AS_PUBLISHED, **settings}, CYCLES * 60 / RATED
    result = run(SYSTEM, set=given, stop=stop, step=HALF_DEGREE, record=record)
    return result.iloc[-721:].assign(angle=np.linspace(-180, 180, 721))


def _fit(
    formula: str,
    table: Mapping[str, list[float]],
    guesses: Mapping[str, float],
    given: Mapping[str, float],
    rpm: float = RATED,
) -> dict[str, float]:
    """Choose `guesses` so that the outputs meet the table. The other formulas test the result."""
    frame = pd.DataFrame(table)
    return matching(
        SYSTEM,
        frame,
        {name: (guess / 20, guess * 20, guess) for name, guess in guesses.items()},
        set={"formula": formula, "speed": rpm * RPM, **_AS_PUBLISHED, **given},
        weights={name: 1 / frame[name].mean() for name in frame if name != "C"},
        settle=_duration(rpm),
        step=_duration(rpm),
    )


def part_load_table(formula: str) -> Any:
    """The paper's table 3 for one formula, by rpm, in SI."""
    table = published("d100-part-load.csv")
    table.columns = ["formula", "rpm", "alpha_mean", "T_mean", "p_max"]
    return table.assign(p_max=1e6 * table.p_max).set_index(["formula", "rpm"]).loc[formula]


@calibration("diesel-cycle")
def engine_fit() -> dict[str, float]:
    """The engine, on Eichelberg's formula at 850 rpm; then swirl and Δτ, each on its wall share."""
    table = heat_balance_table()
    share = table["wall_heat [%]"] / 100
    basis, rated = table.loc[BASIS], part_load_table(BASIS).loc[RATED]
    targets = {
        "C": [basis.C_base, basis.C_for_20_percent],
        "excess_air": [2.0, math.nan],
        "indicated_efficiency": [basis.indicated_efficiency, math.nan],
        "wall_heat_share": [share[BASIS], math.nan],
        "p_max": [math.nan, rated.p_max],
        "T_mean": [math.nan, rated.T_mean],
    }
    guesses = {
        "fuel": 8e-4,
        "p_charge": 1.8e5,
        "burn_duration": 1.0,
        "T_piston_start": 700.0,
        "back_pressure": 0.8,
    }
    engine = _fit(BASIS, targets, guesses, {})
    values = dict(engine)
    for formula, guess in (
        ("woschni", {"heat.swirl": 2.0}),
        ("kavtaradze", {"heat.interval": 5e-5}),
    ):
        values |= _fit(formula, {"wall_heat_share": [share[formula]]}, guess, engine)
    return values


def _walls(load: float) -> dict[str, float]:
    """Their rise over the coolant goes with their heat, of which `load` is the share of rated."""
    rated = {"T_liner_start": T_LINER, "T_piston_start": fitted(SYSTEM)["T_piston_start"]}
    return {name: T_COOLANT + (T - T_COOLANT) * load for name, T in rated.items()}


@calibration("diesel-part-load")
def part_load_fit() -> dict[str, list[float]]:
    """Charge and fuel at each lower speed, on Eichelberg's p_max and T_mean, and the walls then."""
    C, found = heat_balance_table().C_for_20_percent[BASIS], []

    def wall_heat(rpm: float, **settings: float) -> float:
        end = settled(BASIS, C=C, speed=rpm * RPM, **settings)
        return end.wall_heat_share * end.fuel * rpm

    rated = wall_heat(RATED)
    for rpm, row in part_load_table(BASIS).drop(RATED).iterrows():
        targets = {"p_max": [row.p_max], "T_mean": [row.T_mean]}
        values = {"fuel": 9e-4 * (rpm / RATED) ** 2, "p_charge": 1.8e5 * rpm / RATED}
        walls = _walls((rpm / RATED) ** 2)
        for _ in range(3):  # the walls and their heat depend on each other, weakly
            walls = _walls(wall_heat(rpm, **values, **walls) / rated)
            values = _fit(BASIS, targets, values, {"C": C, **walls}, rpm)
        found.append(values | walls)
    return {name: [values[name] for values in found] for name in found[0]}


@calibration("diesel-coefficients")
def coefficient_fit() -> dict[str, float]:
    """Each formula's C, for a wall share of 20 % at 850 rpm."""
    return {
        formula: _fit(formula, {"wall_heat_share": [0.2]}, {"C": 3 * C}, {})["C"]
        for formula, C in heat_balance_table().C_base.items()
    }


@case("diesel-cycle/heat-balance", against="simulation")
def heat_balance() -> Iterator[Row]:
    """Table 1: the nine formulas with their own coefficients, on one engine."""
    table = heat_balance_table()
    for formula, row in table.iterrows():
        ours = settled(formula)
        share, efficiency = 100 * ours.wall_heat_share, ours.indicated_efficiency
        rest = 100 * (0.99 - efficiency) - share
        for name, column, value, tolerance, fitted_on in (
            ("wall share [%]", "wall_heat [%]", share, 0.7, (BASIS, "woschni", "kavtaradze")),
            ("efficiency [1]", "indicated_efficiency", efficiency, 0.01, (BASIS,)),
            ("exhaust share [%]", "exhaust_heat [%]", rest, None, (BASIS,)),
        ):
            found = Row(f"{formula}: {name}", row[column], value, tolerance, "fitted")
            yield found if formula in fitted_on else _predicted(found, table[column][BASIS])
    yield Row("excess air [1]", 2.0, settled(BASIS).excess_air, 0.01, "fitted")


def _predicted(row: Row, guess: float, rule: str = "Eichelberg's published value") -> Row:
    return replace(row, role="predicted", baseline=Baseline(guess, rule))


@case("diesel-cycle/coefficients", against="simulation")
def coefficients() -> Iterator[Row]:
    """Table 2: the C that gives the walls a fifth of the fuel's heat."""
    for formula, row in heat_balance_table().iterrows():
        C, ours = row.C_for_20_percent, fitted("diesel-coefficients")[formula]
        guess = Baseline(row.C_base * 20 / row["wall_heat [%]"], "table 1's C, scaled to 20 %")
        yield Row(f"{formula}: C for 20 %", C, ours, 0.1 * C, "predicted", baseline=guess)
        share = 100 * settled(formula, C=ours).wall_heat_share
        yield Row(f"{formula}: wall share with our C [%]", 20, share, 0.05, "fitted")


@cache
def load_line(formula: str, C: float) -> pd.DataFrame:
    """The outputs at each speed of table 3, by rpm."""
    lower, results = fitted("diesel-part-load"), {}
    with TemporaryDirectory() as folder:
        engine = {"formula": formula, "C": C, **_AS_PUBLISHED}
        fmu = build(SYSTEM, Path(folder, "engine.fmu"), set=engine)
        for i, rpm in enumerate(part_load_table(formula).index):
            load = {name: values[i] for name, values in lower.items()} if rpm != RATED else {}
            if formula == "kavtaradze":  # the paper's step, assumed to be one of crank angle
                load["heat.interval"] = fitted(SYSTEM)["heat.interval"] * RATED / rpm
            given, stop = {"speed": rpm * RPM, **load}, _duration(rpm)
            results[rpm] = run(fmu, set=given, stop=stop, step=stop).iloc[-1]
    return pd.DataFrame(results).T


@case("diesel-cycle/part-load", against="simulation")
def part_load() -> Iterator[Row]:
    """Table 3: along the locomotive's load line, with the paper's C for 20 %.

    Kavtaradze's Δτ is read as a fixed crank angle. This table decided that, so his lower speeds
    count as fitted.
    """
    formulas = heat_balance_table().C_for_20_percent
    tables = {formula: part_load_table(formula) for formula in formulas.index}
    for formula, C in formulas.items():
        for rpm, row in tables[formula].iterrows():
            ours, at = load_line(formula, C).loc[rpm], f"{formula}, {rpm} rpm"
            chosen = formula == "kavtaradze" and rpm != RATED
            for name, unit, scale in (("p_max", "MPa", 1e6), ("T_mean", "K", 1)):
                printed, value = row[name] / scale, ours[name] / scale
                why, bound = _PART_LOAD_MISSES.get((formula, rpm, name), (None, None))
                quantity = f"{at}: {name} [{unit}]"
                found = Row(quantity, printed, value, 0.03 * printed, "fitted", why, bound)
                copied = tables[BASIS][name][rpm] / scale
                yield found if chosen or formula == BASIS else _predicted(found, copied)
            printed, quantity = row.alpha_mean, f"{at}: α_mean [W/(m² K)]"
            miss = _ALPHA_MEAN, _ALPHA_BOUNDS[rpm] * printed
            found = Row(quantity, printed, ours.alpha_mean, 0.1 * printed, "fitted", *miss)
            others = np.mean([tables[other].alpha_mean[rpm] for other in tables.keys() - {formula}])
            rule = "the mean of the paper's other formulas"
            yield found if chosen else _predicted(found, float(others), rule)


@case("diesel-cycle/measured", against="measurement")
def measured() -> Iterator[Row]:
    """Rozenblit's peak α of 5000 to 6000 W/(m² K) and efficiency, beside each formula at 20 %.

    These are two measurements, each met by nine formulas, of which three are alike at one speed.
    The efficiency has the tolerance of table 1.
    """
    table = heat_balance_table()
    slope, offset = np.polyfit(table["wall_heat [%]"], table.indicated_efficiency, 1)
    for formula, C in fitted("diesel-coefficients").items():
        cycle = last_cycle(formula, C=C)
        yield Row.within(
            f"{formula}: peak α [W/(m² K)]",
            5000,
            6000,
            cycle.alpha.max(),
            "predicted",
            known_miss="The formulas spread the same heat differently over the cycle, so that "
            "only some can meet the band. The paper's are Eichelberg's, Kavtaradze's and Zapf's.",
            bound=3000.0 if formula == "woschni" else 1600.0,
            baseline=Baseline(part_load_table(formula).alpha_mean[RATED], "the paper's mean α"),
        )
        yield Row(
            f"{formula}: efficiency [1]",
            0.47,
            cycle.indicated_efficiency.iloc[-1],
            0.01,
            "predicted",
            "The wall share of 20 % is the paper's assumption, and costs more work in ours than "
            "the measured efficiency allows.",
            0.023,
            baseline=Baseline(offset + 20 * slope, "a line through table 1, extended to 20 %"),
        )


@case("diesel-cycle/conservation", against="exact")
def conservation() -> Iterator[Row]:
    """A cycle's balances, from the recorded flows at the boundary of the gas."""
    names = ["cylinder.m", "cylinder.U", "cylinder.V", "burning.m_flow", "heat.gas.Q"]
    names += [
        f"{port}.{name}" for port in ("inlet", "exhaust") for name in ("m_flow", "a.h", "b.h")
    ]
    cycle = last_cycle("woschni", *names)

    def total(flow: Any) -> float:
        return float(np.trapezoid(flow, cycle.time))

    def gain(name: str) -> float:
        return cycle[name].iloc[-1] - cycle[name].iloc[0]

    def enthalpy(port: str) -> float:
        flow = cycle[f"{port}.m_flow"]
        return total(flow * np.where(flow > 0, cycle[f"{port}.b.h"], cycle[f"{port}.a.h"]))

    fuel = total(cycle["burning.m_flow"])
    entered = 1e3 * (total(cycle["inlet.m_flow"]) + fuel)
    left = 1e3 * (total(cycle["exhaust.m_flow"]) + gain("cylinder.m"))
    yield Row("mass in, against out and stored [g]", entered, left, 1e-3 * entered, "verified")
    work = float(np.trapezoid(cycle.p, cycle["cylinder.V"]))
    spent = work + total(cycle["heat.gas.Q"]) + enthalpy("exhaust") - enthalpy("inlet")
    released = DIESEL.enthalpy * fuel
    spent += gain("cylinder.U")
    yield Row("fuel's energy, against its uses [J]", released, spent, 1e-3 * released, "verified")


@case("diesel-cycle/reference", against="ourselves")
def reference() -> Iterator[Row]:
    """The FMU at half a degree against the reference solver, over the second cycle."""
    stop = 2.05 * 60 / RATED
    ours, exact = (
        run(SYSTEM, stop=stop, step=stop, solver=solver).iloc[-1]
        for solver in ("realtime", "reference")
    )
    for name, unit in [
        ("wall_heat_share", "1"),
        ("indicated_efficiency", "1"),
        ("p_max", "Pa"),
        ("T_mean", "K"),
        ("alpha_mean", "W/(m² K)"),
    ]:
        yield Row(f"{name} [{unit}]", exact[name], ours[name], 1e-3 * exact[name], "verified")
