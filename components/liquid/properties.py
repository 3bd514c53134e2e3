"""Properties of a slightly compressible liquid, as functions of temperature and pressure."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import casadi as ca
import numpy as np
from numpy.polynomial import polynomial

from ...modelling import ModelError
from ..units import ATM, CELSIUS

Column = float | Sequence[float] | np.ndarray
"""One value for all temperatures, or one for each."""

Series = tuple[float, ...]
"""A polynomial's coefficients, the constant first."""

_T_UNIT = 300.0  # K. Series are in T/300 − 1, and those of logarithms in 300/T − 1.
_HIGHEST_DEGREE = 6


@dataclass(frozen=True)
class Liquid:
    """A liquid between `T_min` and `T_max`. Make one with `constant`, `from_table` or `oil`.

    Every method takes a number, an array or an expression, in SI. Density rises linearly with
    pressure. Enthalpy is zero at 0 °C and 1 atm, and includes the work of pressure, so a liquid
    warms where it is throttled. The other properties do not depend on pressure.
    """

    name: str
    T_min: float
    T_max: float
    may_cavitate: bool
    _volume: Series = field(repr=False)
    _cp: Series = field(repr=False)
    _conductivity: Series = field(repr=False)
    _bulk_modulus: Series = field(repr=False)
    _log_viscosity: Series = field(repr=False)
    _log_vapour_pressure: Series = field(repr=False)

    @classmethod
    def from_table(
        cls,
        T: Sequence[float] | np.ndarray,
        *,
        density: Column,
        cp: Column,
        viscosity: Column,
        conductivity: Column,
        bulk_modulus: Column = 2e9,
        vapour_pressure: Column = 1.0,
        name: str = "a liquid",
        tolerance: float = 0.01,
    ) -> Liquid:
        """The liquid that fits a table at 1 atm, and is valid over its temperatures.

        A column may be one number. One that the fit misses by more than the relative `tolerance`
        is refused. The viscosity is dynamic, and the bulk modulus isothermal.
        """
        at = _column("T", T, np.size(T))
        if len(set(at)) < 2:
            raise ModelError("A liquid's table needs two or more different temperatures.")

        def fitted(title: str, column: Column, power: int = 1, logarithm: bool = False) -> Series:
            values = _column(title, column, len(at)) ** power
            x, y = (_T_UNIT / at - 1, np.log(values)) if logarithm else (at / _T_UNIT - 1, values)
            series, miss = _fit(x, y, np.ones_like(y) if logarithm else y)
            if miss > tolerance:
                raise ModelError(
                    f"The liquid's {title} misses its table by {miss:.1%}. "
                    "Check the table, narrow its range or raise `tolerance`."
                )
            return series

        return cls(
            str(name),
            float(at.min()),
            float(at.max()),
            False,
            fitted("density", density, power=-1),
            fitted("cp", cp),
            fitted("conductivity", conductivity),
            fitted("bulk_modulus", bulk_modulus),
            fitted("viscosity", viscosity, logarithm=True),
            fitted("vapour_pressure", vapour_pressure, logarithm=True),
        )

    @classmethod
    def constant(
        cls,
        density: float,
        cp: float,
        *,
        viscosity: float = 1e-3,
        conductivity: float = 0.6,
        bulk_modulus: float = 2e9,
        vapour_pressure: float = 1.0,
    ) -> Liquid:
        """A liquid whose properties are the same from 1 to 2000 K."""
        return cls.from_table(
            [1.0, 2000.0],
            density=density,
            cp=cp,
            viscosity=viscosity,
            conductivity=conductivity,
            bulk_modulus=bulk_modulus,
            vapour_pressure=vapour_pressure,
            name=f"a liquid of {density} kg/m3",
        )

    @classmethod
    def oil(cls, nu_40: float, nu_100: float) -> Liquid:
        """Mineral oil from −30 to 150 °C, with these kinematic viscosities at 40 and 100 °C.

        Viscosity follows Walther's equation. Density, cp and conductivity are straight lines
        through CoolProp's values for Paratherm HE. The bulk modulus of 1.5 GPa and the vapour
        pressure of 100 Pa are assumed.
        """
        if not 2e-6 <= nu_100 < nu_40 < 1e-2:
            raise ModelError(
                "An oil's viscosities are in m2/s, fall with temperature and are 2e-6 or more, "
                f"such as nu_40=46e-6 and nu_100=6.8e-6, not {nu_40} and {nu_100}."
            )
        t = np.linspace(-30, 150, 19)
        share = np.log((t + CELSIUS) / (40 + CELSIUS)) / np.log((100 + CELSIUS) / (40 + CELSIUS))
        cold, hot = np.log(1e6 * nu_40 + 0.7), np.log(1e6 * nu_100 + 0.7)
        nu = 1e-6 * (np.exp(cold * (hot / cold) ** share) - 0.7)
        density = 875.47 - 0.6409 * t
        return cls.from_table(
            t + CELSIUS,
            density=density,
            cp=1805.9 + 3.615 * t,
            viscosity=density * nu,
            conductivity=0.1341 - 8.02e-5 * t,
            bulk_modulus=1.5e9,
            vapour_pressure=100.0,
            name=f"oil of {1e6 * nu_40:.4g} mm2/s",
        )

    def allowing(
        self, *, cavitation: bool = False, T_min: float | None = None, T_max: float | None = None
    ) -> Liquid:
        """The same liquid, for a model that goes on where this one would fail the step.

        With `cavitation`, a volume that falls to the vapour pressure stays there and holds a
        void, and a pump passes what reaches it. A wider range extrapolates the properties.
        """
        low, high = self.T_min if T_min is None else T_min, self.T_max if T_max is None else T_max
        if not 0 < low < high < np.inf:
            raise ModelError(f"A liquid needs 0 < T_min < T_max in K, not {low} and {high}.")
        wider = replace(self, T_min=low, T_max=high, may_cavitate=self.may_cavitate or cavitation)
        T = np.linspace(low, high, 50)
        if not all(np.all(f(T) > 0) for f in (wider.density, wider.cp, wider.conductivity)):
            raise ModelError(f"The properties of {self.name} do not reach from {low} to {high} K.")
        return wider

    def __str__(self) -> str:
        allowed = ", cavitation allowed" if self.may_cavitate else ""
        return f"{self.name} ({self.T_min - CELSIUS:g} to {self.T_max - CELSIUS:g} degC{allowed})"

    def density(self, T: Any, p: Any = ATM) -> Any:
        """Density. The pressure is absolute."""
        return (1 + (p - ATM) / self.bulk_modulus(T)) / self._at(self._volume, T)

    def expansion(self, T: Any) -> Any:
        """The relative growth of volume for each kelvin, at 1 atm."""
        return self._at(_slope(self._volume), T) / self._at(self._volume, T)

    def bulk_modulus(self, T: Any) -> Any:
        """At constant temperature."""
        return self._at(self._bulk_modulus, T)

    def cp(self, T: Any, p: Any = ATM) -> Any:
        """The specific heat at constant pressure."""
        return self._at(self._cp, T) + (p - ATM) * self._at(_slope(self._work), T)

    def h(self, T: Any, p: Any = ATM) -> Any:
        """Specific enthalpy. Beyond the valid range it goes on in a straight line."""
        heat = polynomial.polyint(self._cp, lbnd=CELSIUS / _T_UNIT - 1, scl=_T_UNIT)
        beyond = (T - self._inside(T)) * self.cp(T, p)
        return self._at(tuple(heat), T) + (p - ATM) * self.dh_dp(T) + beyond

    def dh_dp(self, T: Any) -> Any:
        """The rise of enthalpy with pressure at constant temperature, v − T dv/dT."""
        return self._at(self._work, T)

    def T_from_h(self, h: Any, p: Any = ATM) -> Any:
        """The inverse of `h`, by three steps of Newton's method from the middle of the range."""
        is_linear = len(self._cp) == 1 and len(self._volume) <= 2  # then any guess will do
        T = self._inside(h / 1e3) if is_linear else (self.T_min + self.T_max) / 2
        for _ in range(1 if is_linear else 3):
            T = T + (h - self.h(T, p)) / self.cp(T, p)
        return T

    def viscosity(self, T: Any) -> Any:
        """Dynamic viscosity."""
        return self._exponential(self._log_viscosity, T)

    def conductivity(self, T: Any) -> Any:
        """Thermal conductivity."""
        return self._at(self._conductivity, T)

    def prandtl(self, T: Any) -> Any:
        """The Prandtl number."""
        return self.viscosity(T) * self.cp(T) / self.conductivity(T)

    def vapour_pressure(self, T: Any) -> Any:
        """The pressure below which it boils."""
        return self._exponential(self._log_vapour_pressure, T)

    @property
    def _work(self) -> Series:
        T_slope = polynomial.polymul([_T_UNIT, _T_UNIT], _slope(self._volume))
        return tuple(map(float, polynomial.polysub(self._volume, T_slope)))

    def _inside(self, T: Any) -> Any:
        """A solver's trial values may lie far outside the range, where a polynomial runs wild."""
        low, high = self.T_min - 1, self.T_max + 1
        return ca.fmin(ca.fmax(T, low), high) if isinstance(T, ca.SX) else np.clip(T, low, high)

    def _at(self, series: Series, T: Any) -> Any:
        return _horner(series, self._inside(T) / _T_UNIT - 1)

    def _exponential(self, series: Series, T: Any) -> Any:
        y = _horner(series, _T_UNIT / self._inside(T) - 1)
        return ca.exp(y) if isinstance(y, ca.SX) else np.exp(y)


def _horner(series: Series, x: Any) -> Any:
    if len(series) == 1 and isinstance(x, ca.SX):
        # Kept an expression, since the check of units takes a bare 1 or 2 for a pure number.
        return ca.fmax(series[0], ca.fmin(x, series[0]))
    y = 0 * x
    for coefficient in reversed(series):
        y = y * x + float(coefficient)
    return y


def _slope(series: Series) -> Series:
    return tuple(polynomial.polyder(series, scl=1 / _T_UNIT))


def _column(name: str, values: Column, size: int) -> np.ndarray:
    try:
        column = np.broadcast_to(np.asarray(values, dtype=float), (size,))
    except (TypeError, ValueError):
        column = np.array([np.nan])
    if not np.all(np.isfinite(column) & (column > 0)):
        raise ModelError(f"A liquid's {name} needs a positive number, or one for each temperature.")
    return column


def _fit(x: np.ndarray, y: np.ndarray, scale: np.ndarray) -> tuple[Series, float]:
    """The shortest series that follows y closely, and its worst miss against `scale`.

    A series through every point would hide a misprint and swing between the points, so from five
    points on it has fewer coefficients than those.
    """
    points = len(set(x))
    most = min(_HIGHEST_DEGREE, points - 1 if points < 5 else points - 2)
    fits = [polynomial.polyfit(x, y, degree, w=1 / scale) for degree in range(most + 1)]
    misses = [float(np.abs((polynomial.polyval(x, fit) - y) / scale).max()) for fit in fits]
    best = next((i for i, miss in enumerate(misses) if miss < 2e-5), most)
    return tuple(float(f"{c:.12g}") for c in fits[best]), misses[best]


WATER = Liquid.from_table(
    CELSIUS + np.array([0, 10, 20, 40, 60, 80, 100, 125, 150]),
    density=[999.844, 999.702, 998.207, 992.216, 983.196, 971.79, 958.349, 938.957, 916.795],
    cp=[4219.4, 4195.2, 4184.1, 4179.4, 4185, 4196.8, 4215.7, 4252.1, 4307.1],
    viscosity=1e-6
    * np.array([1791.1, 1305.9, 1001.6, 652.73, 466.04, 354.05, 281.58, 222.1, 182.61]),
    conductivity=[0.5557, 0.5788, 0.598, 0.6285, 0.651, 0.667, 0.6772, 0.6827, 0.681],
    bulk_modulus=1e9 * np.array([1.965, 2.092, 2.179, 2.261, 2.247, 2.167, 2.04, 1.839, 1.612]),
    vapour_pressure=[611.699, 1228.2, 2339.32, 7384.94, 19946.4, 47414.5, 101418, 232238, 476165],
    name="water",
)
"""Water from 0 to 150 °C, after CoolProp."""

_GLYCOL_T = CELSIUS + np.array([-35, -20, 0, 20, 40, 60, 80, 100])
GLYCOL = Liquid.from_table(
    _GLYCOL_T,
    density=[1086.28, 1082.2, 1074.62, 1064.93, 1053.44, 1040.49, 1026.41, 1011.52],
    cp=[2996.7, 3087, 3202.9, 3312, 3412.7, 3503.1, 3581.6, 3646.3],
    viscosity=1e-3 * np.array([59.265, 22.178, 7.9298, 3.6932, 2.1033, 1.3749, 0.96846, 0.68999]),
    conductivity=[0.356, 0.3647, 0.3768, 0.3891, 0.4015, 0.4138, 0.4257, 0.4371],
    bulk_modulus=3e9,
    vapour_pressure=0.775 * WATER.allowing(T_min=_GLYCOL_T[0]).vapour_pressure(_GLYCOL_T),
    name="glycol",
)
"""Ethylene glycol and water in equal masses from −35 to 100 °C, after CoolProp's MEG-50%.

The bulk modulus is assumed. The vapour pressure is that of its water, by Raoult's law.
"""

OIL = Liquid.oil(46e-6, 6.8e-6)
"""Mineral hydraulic oil of the grade ISO VG 46, from −30 to 150 °C."""
