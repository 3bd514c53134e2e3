"""Water near its melting point. Enthalpy is zero for the liquid at 0 °C."""

from __future__ import annotations

import casadi as ca

from ...modelling import Value

DENSITY, ICE_DENSITY = 1000.0, 917.0
"""In kg/m³. The ice is solid: rime with air in it would be thicker."""

C_LIQUID, C_ICE, C_VAPOUR = 4220.0, 2050.0, 1860.0
"""Specific heats, in J/(kg K)."""

FUSION, VAPORISATION = 333.5e3, 2500.9e3
"""Latent heats at 0 °C, in J/kg."""

MOLAR_RATIO = 0.622
"""The molar mass of water over that of air."""

_T_TRIPLE, _P_TRIPLE = 273.16, 611.21
_OVER_WATER, _OVER_ICE = (17.502, 32.19), (22.587, -0.7)  # as in the ECMWF's forecast model


def pressure_over_water(T: Value) -> ca.SX:
    """The saturation pressure over the liquid, supercooled too, by Tetens' formula."""
    return _P_TRIPLE * ca.exp(_exponent(T, *_OVER_WATER))


def pressure_over_surface(T: Value) -> ca.SX:
    """The same over the stable phase, which has the lower: ice below the triple point."""
    return _P_TRIPLE * ca.exp(ca.fmin(_exponent(T, *_OVER_WATER), _exponent(T, *_OVER_ICE)))


def _exponent(T: Value, slope: float, offset: float) -> Value:
    return slope * (T - _T_TRIPLE) / (T - offset)
