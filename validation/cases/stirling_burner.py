"""The Stirling engine's burner against Matuška (2012).

The thesis has slips. Each of its numbers is therefore compared twice: with its own method, worked
again here, and with the FMU, whose components hold the right physics.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from ...components.fuels import LPG, R_MOLAR, T_REFERENCE
from ...components.gas import AIR
from ...systems.stirling_burner import FUELS, StirlingBurner
from ...workbench import run
from ..calibrations import calibration, matching
from ..rows import Baseline, Row, case

SYSTEM = "stirling-burner"
TARGET = 0.005
SETTLED = 4000.0
P_FLUE, T_FLUE = 102_325.0, 873.15

_BOTH_WAYS = "The thesis takes LPG's 40/60 by volume in some steps and by mass in others."
_OXYGEN = "The thesis's flue gas omits the excess oxygen."
_MOLAR_MASS = "The thesis averages molar masses by mass fraction."
_AIR = "The thesis rounds air's oxygen from 23.14 to 23 %."
_KAPPA = "The thesis takes κ = 1.33 for LPG, which has 1.11."
_CIRCLE = "The thesis divides the flow by a circle of the hydraulic diameter, not by the section."
_FILMS = "It follows from the thesis's two α, which are too high."

MISPRINTS = [
    ("LPG of 2.284 kg/h", "2.322 kg/h, with 40/60 by volume throughout", _BOTH_WAYS),
    ("κ = 1.33 for LPG", "1.11", "1.33 suits methane; heavier molecules store more heat."),
    ("Flue gas of 43.22 kg/h", "44.10 kg/h, the sum of its fuel and air", _OXYGEN),
    ("Flue gas of 29.10 kg/kmol", "27.66 kg/kmol for the same gases", _MOLAR_MASS),
    ("Flue gas at 2.13 m/s", "0.37 m/s, which is laminar", _CIRCLE),
    (
        "Nu = 1.86 + (Re Pr d/L)^⅓ (μ/μ_w)^0.14",
        "1.86 times the rest",
        "Sieder and Tate's is a product.",
    ),
    (
        "1409 W through the tube",
        "660 W for the air's 60 K, and 420 W for the flue gas's 30 K",
        "The outlet temperatures were assumed, and not iterated to a balance.",
    ),
    (
        "Air channel of d = 0.066 m",
        "0.0507 m",
        "It is 4 × 0.0034/0.268, and 19.95 follows from it.",
    ),
    ("α of 0.176 and 12.5 in equation 73", "6.096 and 19.95", "Only these give its 2.639 W/K."),
]

FLOWS = ("fuel [kg/h]", "air [kg/h]", "flue gas [kg/h]", "flue gas at 600 °C [m³/h]")
PUBLISHED_FLOWS = {
    "natural_gas": (2.196, 41.90, 43.22, 105.36),
    "lpg": (2.284, 39.31, 41.40, 98.46),
}
PUBLISHED_NOZZLE = {
    "throat pressure [kPa]": 164.3,
    "throat temperature [K]": 251.6,
    "throat speed [m/s]": 230.2,
    "diameter [mm]": 0.923,
}
PUBLISHED_PREHEATER = {
    "α of the air [W/(m² K)]": 19.95,
    "α of the flue gas [W/(m² K)]": 6.096,
    "speed of the flue gas [m/s]": 2.126,
    "kS [W/K]": 2.639,
    "mean difference [K]": 533.7,
    "heat [W]": 1409.0,
}

# Share, atoms of carbon and hydrogen, MJ/m³ and kg/m³: the thesis's table 4.
_GASES = {
    "natural_gas": [(1.0, 1, 4, 33.932, 0.69)],
    "lpg": [(0.4, 3, 8, 87.863, 1.91), (0.6, 4, 10, 116.025, 2.48)],
}


def thesis_flows(fuel: str) -> tuple[float, ...]:
    """`FLOWS` by the method of the thesis's chapter 4, slips included."""
    share, carbon, hydrogen, heating_value, density = np.array(_GASES[fuel]).T
    C, H, O, N = 12.01115, 1.00797, 15.9994, 14.0067
    molar_mass = carbon * C + hydrogen * H
    air = 1.1 * (carbon + hydrogen / 4) * 2 * O / molar_mass / 0.23
    M = np.array([C + 2 * O, 2 * H + O, 2 * N])
    parts = np.array([carbon * M[0] / molar_mass, hydrogen / 2 * M[1] / molar_mass, 0.77 * air])
    flue = parts.sum(axis=0)
    flue_density = P_FLUE * (M @ parts / flue) / (8314 * T_FLUE)
    volume = 3.6 * 30 / (share @ heating_value)
    mass = volume / (share @ (1 / density))
    flue_mass = volume * share @ (flue * density)
    return mass, mass * share @ air, flue_mass, volume * share @ (flue * density / flue_density)


def _log_mean(first: float, second: float) -> float:
    return (first - second) / math.log(first / second)


def thesis_preheater() -> tuple[float, ...]:
    """`PUBLISHED_PREHEATER` by the method of chapter 6, with its tabulated properties."""
    _, air, _, flue = thesis_flows("lpg")
    r0, r1, r2, length = 0.150, 0.214, 0.215, 0.420
    d_air, d_flue = 2 * 0.034 * 0.1 / 0.134, 2 * (r1 - r0)
    w_air = air / 1.22 / 3600 / (math.pi / 4 * d_air**2)
    w_flue = flue / 3600 / (math.pi / 4 * d_flue**2)
    of_air = 0.023 * 0.02721 / d_air * (w_air * d_air / 18.6e-6) ** 0.8 * 0.722**0.4
    graetz = w_flue * d_flue / 88.9e-6 * 0.6179 * d_flue / length
    of_flue = 0.07075 / d_flue * (1.86 + graetz ** (1 / 3) * (88.9 / 44.5) ** 0.14)
    kS = 2 * math.pi * length / (1 / (r1 * of_flue) + math.log(r2 / r1) / 45.4 + 1 / (r2 * of_air))
    difference = _log_mean(600 - 20, 570 - 80)
    return of_air, of_flue, w_flue, kS, difference, kS * difference


def settled(*record: str, **settings: object) -> Any:
    """The burner once it is warm."""
    return run(SYSTEM, set=settings, record=record, stop=SETTLED, step=SETTLED).iloc[-1]


@calibration("stirling-burner")
def engine_fit() -> dict[str, float]:
    """The head's conductance and the engine's quality, for flue gas at 600 °C and 3 kW on LPG."""
    return matching(
        SYSTEM,
        pd.DataFrame({"T_flue": [T_FLUE], "power": [3e3]}),
        {"G_heater": (5, 200, 40), "carnot_fraction": (0.01, 1, 0.3)},
        settle=SETTLED,
        step=SETTLED,
    )


def _row(name: str, printed: float, ours: float, slip: str | None = None, bound: float = 0) -> Row:
    """`bound` is the share of the printed value that the slip accounts for."""
    limit = bound * printed if slip else None
    return Row(name, printed, float(ours), TARGET * printed, "verified", slip, limit)


def _reworked(name: str, printed: float, again: float) -> Row:
    return replace(_row(name, printed, again), runs_model=False)


def _flue_volume(fuel: str, end: Any) -> float:
    """The flow of flue gas in m³/s, at the thesis's pressure and temperature."""
    density = FUELS[fuel].flue_gas(end["combustor.burnt"]).density(P_FLUE, T_FLUE)
    return end["heater.m_flow"] / density


@case("stirling-burner/flows", against="simulation")
def flows() -> Iterator[Row]:
    """Fuel, air and flue gas for 30 kW at 10 % excess air."""
    slips = {
        "natural_gas": [(), (_AIR, 0.007), (_OXYGEN, 0.02), (f"{_MOLAR_MASS} {_OXYGEN}", 0.065)],
        "lpg": [
            (_BOTH_WAYS, 0.02),
            (_BOTH_WAYS, 0.012),
            (_OXYGEN, 0.02),
            (f"{_MOLAR_MASS} {_OXYGEN}", 0.065),
        ],
    }
    for fuel, printed in PUBLISHED_FLOWS.items():
        for name, value, again in zip(FLOWS, printed, thesis_flows(fuel), strict=True):
            yield _reworked(f"{fuel}, thesis's method: {name}", value, again)
        end = settled("heater.m_flow", "combustor.burnt", fuel=fuel)
        ours = (end.m_fuel, end.m_air, end["heater.m_flow"], _flue_volume(fuel, end))
        for name, value, flow, slip in zip(FLOWS, printed, ours, slips[fuel], strict=True):
            yield _row(f"{fuel}, FMU: {name}", value, 3600 * flow, *slip)


@case("stirling-burner/nozzle", against="simulation")
def nozzle() -> Iterator[Row]:
    """The choked nozzle for 2.284 kg/h of LPG: the FMU with the thesis's κ, and with the true."""
    names = [f"nozzle.{name}" for name in ("p_throat", "T_throat", "w_throat", "diameter")]
    printed_gas = replace(LPG, cp=1.33 / 0.33 * R_MOLAR / LPG.molar_mass)
    for label, fuel, slip in (("κ = 1.33", printed_gas, None), ("true κ", LPG, _KAPPA)):
        end = run(StirlingBurner(fuel), record=names, stop=1).iloc[-1]
        p, T, w, diameter = end[names]
        ours = (p / 1e3, T, w, 1e3 * diameter * math.sqrt(2.284 / 3600 / end.m_fuel))
        for (name, value), computed, bound in zip(
            PUBLISHED_NOZZLE.items(), ours, (0.085, 0.11, 0.045, 0.035), strict=True
        ):
            yield _row(f"{label}: {name}", value, computed, slip, bound)
    yield _row("molar mass of LPG [kg/kmol]", 52.513, 1e3 * LPG.molar_mass)


@case("stirling-burner/preheater", against="simulation")
def preheater() -> Iterator[Row]:
    """The preheater on LPG, and the two values to which the engine is fitted."""
    for (name, value), again in zip(PUBLISHED_PREHEATER.items(), thesis_preheater(), strict=True):
        yield _reworked(f"thesis's method: {name}", value, again)
    air, flue = (
        [f"preheater.{side}[{i}].alpha" for i in range(4)] for side in ("outside", "inside")
    )
    end = settled(*air, *flue, "preheater.Q", "heater.m_flow", "combustor.burnt")
    speed = _flue_volume("lpg", end) / (math.pi * (0.214**2 - 0.150**2))
    difference = _log_mean(end.T_flue - 293.15, end.T_stack - end.T_air_preheated)
    heat = end["preheater.Q"]
    ours = [
        (end[air].mean(), _CIRCLE, 0.3),
        (end[flue].mean(), f"{_CIRCLE} It also adds Sieder and Tate's factor.", 0.25),
        (speed, _CIRCLE, 0.85),
        (heat / difference, _FILMS, 0.3),
        (difference, "The thesis assumes outlet temperatures that do not balance.", 0.08),
        (heat, _FILMS, 0.3),
    ]
    for (name, value), computed in zip(PUBLISHED_PREHEATER.items(), ours, strict=True):
        yield _row(f"FMU: {name}", value, *computed)
    for name, assumed, value, inlet in (
        ("preheated air", 353.15, end.T_air_preheated, 293.15),
        ("stack", 843.15, end.T_stack, T_FLUE),
    ):
        quantity, guess = f"{name}, assumed in the thesis [K]", Baseline(inlet, "no heat passes")
        yield Row(quantity, assumed, value, None, "predicted", baseline=guess)
    yield Row("flue gas [K]", T_FLUE, end.T_flue, TARGET * T_FLUE, "fitted")
    yield Row("shaft power [W]", 3e3, end.power, TARGET * 3e3, "fitted")


_BODIES = ["head", *(f"preheater.rings[{i}]" for i in range(4))]


@cache
def cold_start() -> pd.DataFrame:
    """The first ten minutes on LPG, with the flows and the heat stores."""
    names = ["stack.port.m_flow", "coolant.port.Q", "combustor.burnt"]
    return run(SYSTEM, record=names + [f"{body}.{x}" for body in _BODIES for x in "CT"], stop=600)


@case("stirling-burner/conservation", against="exact")
def conservation() -> Iterator[Row]:
    """Mass and energy over the cold start, from the temperatures and flows at the boundary."""
    log = cold_start()
    fuel, left = FUELS["lpg"], log["stack.port.m_flow"]
    flue_gas = fuel.flue_gas(log["combustor.burnt"].to_numpy())
    mass_in, mass_out = (np.trapezoid(m, log.time) for m in (log.m_fuel + log.m_air, left))
    yield Row("mass in, against out [kg]", mass_in, mass_out, 1e-3 * mass_in, "verified")
    cool = 293.15 - T_REFERENCE
    gained = log.m_fuel * (fuel.heating_value + fuel.cp * cool) + log.m_air * AIR.cp(295.0) * cool
    stack = left * (flue_gas.h(log.T_stack.to_numpy()) - flue_gas.h(T_REFERENCE))
    stored = sum(
        log[f"{body}.C"].iloc[-1] * (log[f"{body}.T"].iloc[-1] - 293.15) for body in _BODIES
    )
    supplied = np.trapezoid(gained, log.time) / 1e6
    used = (np.trapezoid(stack + log.power + log["coolant.port.Q"], log.time) + stored) / 1e6
    yield Row("energy in, against out and stored [MJ]", supplied, used, 1e-3 * supplied, "verified")


@case("stirling-burner/reference", against="ourselves")
def reference() -> Iterator[Row]:
    """The FMU against the reference solver, one and five minutes after lighting."""
    ours, exact = (
        run(SYSTEM, stop=300, step=60, solver=s).to_dict() for s in ("realtime", "reference")
    )
    for minute in (1, 5):
        for name, unit in (("T_air_preheated", "K"), ("T_flue", "K"), ("power", "W")):
            value, label = exact[name][minute], f"{name} after {minute} min [{unit}]"
            yield Row(label, value, ours[name][minute], 1e-4 * value, "verified")
