"""`gas-admission` against the choked closed form, an independent integration, and its balances."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cache

import pandas as pd
from scipy.integrate import simpson

from ...components.gas import AIR
from ...components.gas_admission import methane
from ...workbench import run
from .. import exact_admission as exact
from ..fmus import fmu
from ..rows import Row, case

__all__ = ["FUEL", "least_pressure", "stroke"]

FUEL = 0.025
UNLIMITED = 10.0
"""More gas than any supply delivers, in kg."""


@cache
def stroke(bar: float, degrees: float, fuel: float = FUEL, rows: int = 120) -> pd.DataFrame:
    """Up to dead centre, for this supply pressure and opening angle."""
    settings = {"p_gas": 1e5 * bar, "open_angle": math.radians(degrees), "fuel": fuel}
    stop = -exact.TRAP_ANGLE / exact.SPEED
    return run(fmu("gas-admission"), set=settings, stop=stop, step=stop / rows)


@cache
def least_pressure(degrees: float) -> float:
    """In bar: the least that delivers `FUEL` from this opening angle."""

    def most(p_gas: float) -> float:
        return stroke(p_gas / 1e5, degrees, UNLIMITED, rows=1)["admitted"].iloc[-1]

    return exact.least_pressure(most, FUEL) / 1e5


def _row(quantity: str, expected: float, ours: float, share: float = 0.005) -> Row:
    return Row(quantity, expected, ours, share * abs(expected), "verified")


@case("gas-admission/choked", against="exact")
def choked() -> Iterator[Row]:
    """While the valve is choked its flow is constant, so it is open for the mass over that flow."""
    for bar, degrees in ((16, -120), (25, -100), (40, -80)):
        flow = exact.Stroke(1e5 * bar, math.radians(degrees)).flow(0.0)
        ours = math.degrees(stroke(bar, degrees)["close_angle"].iloc[-1]) - degrees
        expected = math.degrees(exact.SPEED * FUEL / flow)
        yield _row(f"{bar} bar from {degrees}°: open for [°]", expected, ours)


@case("gas-admission/integration", against="exact")
def integration() -> Iterator[Row]:
    """Choked and then subsonic, subsonic throughout, and with too weak a supply, against scipy."""
    for bar, degrees in ((11, -100), (9.5, -120), (18, -60), (8, -100)):
        expected = exact.Stroke(1e5 * bar, math.radians(degrees)).outcome(FUEL)
        end, name = stroke(bar, degrees).iloc[-1], f"{bar} bar from {degrees}°"
        spans = (math.degrees(a) - degrees for a in (expected.close_angle, end["close_angle"]))
        yield _row(f"{name}: open for [°]", *spans)
        yield _row(f"{name}: admitted [g]", 1e3 * expected.admitted, 1e3 * end["admitted"])
        yield _row(f"{name}: p at dead centre [bar]", expected.p_top / 1e5, end["p"] / 1e5)
        yield _row(f"{name}: T at dead centre [K]", expected.T_top, end["T"])

    def most(p_gas: float) -> float:
        return exact.Stroke(p_gas, math.radians(-100)).outcome(UNLIMITED).admitted

    least = exact.least_pressure(most, FUEL) / 1e5
    yield _row("Least pressure that delivers from -100° [bar]", least, least_pressure(-100))


@case("gas-admission/conservation", against="exact")
def conservation() -> Iterator[Row]:
    """What entered, beside what the pressure and temperature at dead centre show to be there."""
    for bar, degrees in ((11, -100), (8, -100)):
        result, gas = stroke(bar, degrees), methane()
        end, V = result.iloc[-1], result["angle"].map(exact.volume)
        held = (end["p"] * V.iloc[-1] / end["T"] - exact.M_AIR * AIR.R) / gas.R
        work = -simpson(result["p"], x=V)
        brought = end["admitted"] * gas.h(exact.T_GAS)
        gained = exact.M_AIR * (AIR.u(end["T"]) - AIR.u(exact.T_CHARGE)) + held * gas.u(end["T"])
        name = f"{bar} bar from {degrees}°"
        yield _row(f"{name}: gas [g]", 1e3 * end["admitted"], 1e3 * held, 0.001)
        yield _row(f"{name}: energy less work [kJ]", brought / 1e3, (gained - work) / 1e3, 0.001)
