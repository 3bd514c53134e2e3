"""The stroke of `gas-admission` with its default sizes, integrated by scipy in crank angle.

It shares no equation with the system. Its state is the temperature, by the first law for a mixture,
and the valve follows the law of Saint-Venant and Wantzel, with k at the supply's temperature.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import fixed_quad, solve_ivp
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq

from ..components.gas import AIR
from ..components.gas_admission import METHANE_CP

R_AIR, R_GAS, T_GAS = 287.05, 518.26, 310.0
SPEED, VALVE_AREA, TRAP_ANGLE = 4 * math.pi, 3e-4, math.radians(-120)
P_CHARGE, T_CHARGE = 3.2e5, 340.0
_CRANK, _ROD, _PISTON_AREA = 1.0, 1 / 0.45, math.pi / 16
_CP_METHANE = CubicSpline([*METHANE_CP], [*METHANE_CP.values()])


def _swept(angle: float) -> float:
    height = _CRANK * math.cos(angle) + math.sqrt(_ROD**2 - (_CRANK * math.sin(angle)) ** 2)
    return _PISTON_AREA * (_CRANK + _ROD - height)


def volume(angle: float) -> float:
    return _swept(angle) + _swept(TRAP_ANGLE) / 11


M_AIR = P_CHARGE * volume(TRAP_ANGLE) / (R_AIR * T_CHARGE)


class Outcome(NamedTuple):
    close_angle: float
    admitted: float
    p_top: float
    T_top: float


@dataclass(frozen=True)
class Stroke:
    """`cp_air` and `cp_gas` give the heat capacities at an array of temperatures."""

    p_gas: float
    open_angle: float
    cp_air: Callable[[Any], Any] = AIR.cp
    cp_gas: Callable[[Any], Any] = _CP_METHANE

    def flow(self, p: float) -> float:
        """Against the pressure `p`. With 0, the choked flow."""
        k = 1 / (1 - R_GAS / float(self.cp_gas(T_GAS)))
        ratio = min(max(p / self.p_gas, (2 / (k + 1)) ** (k / (k - 1))), 1)
        squared = 2 * k / (k - 1) * (ratio ** (2 / k) - ratio ** (1 + 1 / k)) / (R_GAS * T_GAS)
        return VALVE_AREA * self.p_gas * math.sqrt(squared)

    def _pressure(self, angle: float, state: np.ndarray) -> float:
        T, gas = state
        return (M_AIR * R_AIR + gas * R_GAS) * T / volume(angle)

    def _rates(self, angle: float, state: np.ndarray, is_open: bool) -> list[float]:
        (T, gas), p = state, self._pressure(angle, state)
        entering = self.flow(p) / SPEED if is_open else 0.0
        brought = R_GAS * T - fixed_quad(self.cp_gas, T_GAS, T)[0]  # h at T_GAS less u at T
        work = p * (volume(angle + 1e-5) - volume(angle - 1e-5)) / 2e-5
        capacity = M_AIR * (self.cp_air(T) - R_AIR) + gas * (self.cp_gas(T) - R_GAS)
        return [(entering * brought - work) / capacity, entering]

    def outcome(self, fuel: float) -> Outcome:
        def closes(angle: float, state: np.ndarray, _: bool) -> float:
            return min(1 - state[1] / fuel, 1 - self._pressure(angle, state) / self.p_gas)

        def advanced(span: tuple[float, float], state: Any, is_open: bool) -> tuple[float, Any]:
            events = closes if is_open else None
            solved = solve_ivp(
                self._rates, span, state, args=(is_open,), events=events, rtol=1e-8, atol=1e-11
            )
            return solved.t[-1], solved.y[:, -1]

        vars(closes)["terminal"] = True
        angle, state = advanced((TRAP_ANGLE, self.open_angle), [T_CHARGE, 0.0], False)
        if closes(angle, state, True) > 0:
            angle, state = advanced((angle, 0.0), state, True)
        _, top = advanced((angle, 0.0), state, False)
        return Outcome(angle, top[1], self._pressure(0.0, top), top[0])


def least_pressure(admitted: Callable[[float], float], fuel: float) -> float:
    """The supply pressure at which `admitted`, the most that it can deliver, is just `fuel`."""
    return brentq(lambda p_gas: admitted(p_gas) - fuel, P_CHARGE, 1e7, xtol=10)  # pyright: ignore[reportReturnType]
