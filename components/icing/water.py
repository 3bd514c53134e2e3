"""Water near its melting point. Enthalpy is zero for the liquid at 0 °C."""

from __future__ import annotations

import casadi as ca

from ...modelling import Value, no_event

DENSITY, ICE_DENSITY = 1000.0, 917.0
"""In kg/m³. The ice is solid: rime with air in it would be thicker."""

C_LIQUID, C_ICE, C_VAPOUR = 4220.0, 2050.0, 1860.0
"""Specific heats, in J/(kg K)."""

FUSION, VAPORISATION = 333.5e3, 2500.9e3
"""Latent heats at 0 °C, in J/kg."""

MOLAR_RATIO = 0.622
"""The molar mass of water over that of air."""

_TRIPLE_POINT = 273.16, 611.21


def pressure_over_water(T: Value) -> ca.SX:
    """The saturation pressure over the liquid, supercooled too, by Tetens' formula."""
    return _tetens(T, 17.502, 32.19)


def pressure_over_surface(T: Value) -> ca.SX:
    """The same over ice below the triple point, where the two meet, and over the liquid above."""
    frozen = no_event(T < _TRIPLE_POINT[0])
    return _tetens(T, ca.if_else(frozen, 22.587, 17.502), ca.if_else(frozen, -0.7, 32.19))


def _tetens(T: Value, slope: Value, offset: Value) -> ca.SX:
    """With the constants of the ECMWF's forecast model."""
    T0, p0 = _TRIPLE_POINT
    return p0 * ca.exp(slope * (T - T0) / (T - offset))
