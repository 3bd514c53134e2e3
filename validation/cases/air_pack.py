"""`air-pack` against a calculation of its steady state that shares none of its equations."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from functools import cache

import numpy as np
import pandas as pd
from scipy.optimize import brentq, root

from ...components.gas import AIR
from ...components.units import ATM, CELSIUS
from ...modelling.errors import RamairError
from ...workbench.running.stepping import simulate
from ...workbench.simulators import open_simulator
from ..fmus import fmu
from ..rows import Row, case

__all__ = ["POINTS", "by_hand", "started"]

POINTS = {
    "on the ground": (0.0, CELSIUS + 15, 0.0, ATM),
    "on a hot day": (0.0, CELSIUS + 38, 0.0, ATM),
    "at 5000 m": (5000.0, CELSIUS - 10, 120.0, 54_020.0),
    "at 11000 m": (11_000.0, 216.65, 220.0, 22_632.0),
}
"""Altitude, temperature and airspeed, with the standard atmosphere's pressure."""

_FLOW, _T_SUPPLY, _LOAD, _WALL = 0.33, CELSIUS + 180, 5e3, 120.0
_SPEED = 5000.0  # of the design point of both wheels
_STATES = {
    "Behind the primary exchanger": "pack.primary.hot.T",
    "Behind the compressor": "pack.crossover.T",
    "Behind the secondary exchanger": "pack.secondary.hot.T",
    "Behind the turbine": "T_turbine",
    "Cooling air that leaves": "pack.primary.cold.T",
    "Cabin": "T_cabin",
}
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)


def _isentropic(T: float, ratio: float) -> float:
    """The temperature at which ∫cp dT/T = R ln(ratio)."""

    def entropy(end: float) -> float:
        at = (T + end) / 2 + (end - T) / 2 * _NODES
        return (end - T) / 2 * float(_WEIGHTS @ (AIR.cp(at) / at)) - AIR.R * math.log(ratio)

    return float(brentq(entropy, 50, 1500))  # type: ignore[arg-type]


def _work(T: float, ratio: float) -> float:
    return AIR.h(_isentropic(T, ratio)) - AIR.h(T)


def _flux(p: float, T: float, p_behind: float) -> float:
    """After Saint-Venant and Wantzel, as a textbook has it."""
    k = AIR.k(T)
    ratio = max(p_behind / p, (2 / (k + 1)) ** (k / (k - 1)))
    square = 2 * k / (k - 1) / (AIR.R * T) * (ratio ** (2 / k) - ratio ** (1 + 1 / k))
    return p * math.copysign(math.sqrt(abs(square)), square)


def _counterflow(UA: float, hot: tuple[float, ...], cold: tuple[float, ...]) -> list[float]:
    """Both sides' heat less UA times the log-mean difference. Each is flow, inlet and outlet."""
    first, second = hot[1] - cold[2], hot[2] - cold[1]
    Q = UA * (first - second) / math.log(abs(first / second))
    return [abs(m * (AIR.h(a) - AIR.h(b))) / Q - 1 for m, a, b in (hot, cold)]


def _impeller(p: float, T: float, head: float, p_behind: float) -> tuple[float, float]:
    """The mass flux and the volume flux in the throat, behind 1.2 times the head."""
    T_lifted = AIR.T_from_h(AIR.h(T) + 1.2 * head)
    ratio = float(brentq(lambda r: _isentropic(T, r) - T_lifted, 0.5, 10))  # type: ignore[arg-type]
    flux = _flux(p * ratio, T_lifted, p_behind)
    return flux, flux / AIR.density(p * ratio, T_lifted)


def by_hand(T_outside: float, airspeed: float, p_outside: float) -> dict[str, float]:
    """The running pack's temperatures, from the laws and sizes that its parts' pages state.

    It solves the steady balances at once, with exact isentropes and nozzle flow, and log-mean
    differences. Only air's heat capacity is the library's.
    """
    T_ram = AIR.T_from_h(AIR.h(T_outside) + airspeed**2 / 2)
    ram = AIR.density(p_outside, T_outside) * (0.5 + 4e-3 * airspeed)
    head, design_drop = _work(340, 1.5), -_work(300, 1 / 2.7)
    design_flux, design_volume = _impeller(1.8e5, 340, head, 1.5 * 1.8e5)
    p_set = p_outside + 0.68 * (ATM - p_outside)

    def residuals(x: np.ndarray) -> list[float]:
        T1, T2, T3, T4, T_out, T_cabin, T_between, p1, p2, p_cabin, m, n = x * scales
        flux, volume = _impeller(p1, T1, head * n * n, p2)
        given = head / 0.78 * n * (1.4 * n - 0.4 * volume / design_volume)
        drop = -_work(T3, p_cabin / p2)
        blade = n * math.sqrt(design_drop / drop)
        taken = 0.8 * blade * (2 - blade) * drop
        bypass = 6e-4 * np.clip(0.5 + (CELSIUS + 22 - T_cabin) / 6, 0, 1)
        brought = m * AIR.h(T4) + (_FLOW - m) * AIR.h(_T_SUPPLY) - _FLOW * AIR.h(T_cabin)
        outflow = 4e-4 + 0.015 * (p_cabin - p_set) / 2000
        return [
            *_counterflow(500, (m, _T_SUPPLY, T1), (ram, T_between, T_out)),
            *_counterflow(700, (m, T2, T3), (ram, T_ram, T_between)),
            m / 0.28 - flux / design_flux,
            (AIR.h(T2) - AIR.h(T1)) / given - 1,
            4.5e-4 * _flux(p2, T3, p_cabin) / m - 1,
            (AIR.h(T3) - AIR.h(T4)) / taken - 1,
            (m * (taken - given) - 3e-5 * (n * _SPEED) ** 2) / 1e4,
            (m + bypass * _flux(p1, _T_SUPPLY, p_cabin)) / _FLOW - 1,
            (brought + _LOAD - _WALL * (T_cabin - T_ram)) / 1e4,
            outflow * _flux(p_cabin, T_cabin, p_outside) / _FLOW - 1,
        ]

    warm = T_ram + np.array([70, 110, 18, -35, 80])
    scales = np.array([*warm, 296, T_ram + 40, 1.7 * p_set, 2.6 * p_set, p_set + 500, 0.26, 1])
    found = root(residuals, np.ones(12), options={"factor": 0.1})
    if not found.success:
        raise RamairError(f"The pack's steady state was not found by hand: {found.message}")
    return dict(zip(_STATES.values(), found.x * scales, strict=False))


@cache
def started(point: str, *, on: bool) -> pd.DataFrame:
    """The FMU for 20 s from its steady start, at one of `POINTS`."""
    altitude, T_outside, airspeed, _ = POINTS[point]
    settings: Mapping[str, object] = {
        "altitude": altitude,
        "T_outside": T_outside,
        "airspeed": airspeed,
        "pack_on": on,
    }
    with open_simulator(fmu("air-pack"), {}) as (simulator, _):
        return simulate(simulator, set=settings, record=list(_STATES.values()), stop=20, step=1)


@case("air-pack/running", against="exact")
def running() -> Iterator[Row]:
    """The steady temperatures at four points, against an independent calculation."""
    for point, (_, *outside) in POINTS.items():
        expected, ours = by_hand(*outside), started(point, on=True).iloc[0]
        for title, name in _STATES.items():
            pair = expected[name] - CELSIUS, ours[name] - CELSIUS
            yield Row(f"{title}, {point} [degC]", *pair, 1.0, "verified")


@case("air-pack/start", against="exact")
def start() -> Iterator[Row]:
    """It starts at rest, running and off. Off, the cabin loses its load through the wall alone."""
    for on in (True, False):
        runs = [started(point, on=on)[list(_STATES.values())] for point in POINTS]
        drift = max((run - run.iloc[0]).abs().to_numpy().max() for run in runs)
        yield Row(f"Drift in 20 s, {'running' if on else 'off'} [K]", 0, drift, 1e-3, "verified")
    for point, (_, T_outside, airspeed, p_outside) in POINTS.items():
        ours = started(point, on=False).iloc[0]
        T_cabin = AIR.T_from_h(AIR.h(T_outside) + airspeed**2 / 2) + _LOAD / _WALL
        pair = T_cabin - CELSIUS, ours.T_cabin - CELSIUS
        yield Row(f"Off, {point}: cabin [degC]", *pair, 1.0, "verified")
        yield Row(f"Off, {point}: cabin [Pa]", p_outside, ours.p_cabin, 1.0, "verified")
        yield Row(f"Off, {point}: shaft [rad/s]", 0, round(abs(ours.speed), 6), 0.01, "verified")
