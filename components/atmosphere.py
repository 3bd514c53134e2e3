"""The atmosphere up to 20 km."""

from __future__ import annotations

import casadi as ca

from ..modelling import Constant, Equations, Model, Signal, Value, Variable
from .units import ATM

__all__ = ["GRAVITY", "LAPSE_RATE", "SEA_LEVEL_DENSITY", "Atmosphere"]

GRAVITY = 9.80665
"""Standard gravity, in m/s²."""

LAPSE_RATE = 0.0065
"""The fall of temperature with height in the troposphere, in K/m."""

SEA_LEVEL_DENSITY = 1.225
"""On the standard day, in kg/m³."""

_TROPOPAUSE = 11_000.0


class Atmosphere(Model):
    """Dry air at rest, at a geopotential altitude from −5 to 20 km.

    Temperature falls by 6.5 K/km up to 11 km and is constant above. Pressure is hydrostatic,
    from 101,325 Pa at sea level. With 288.15 K at sea level this is the ICAO standard atmosphere.
    """

    def __init__(self, altitude: Value | None, T_sea_level: Value = 288.15) -> None:
        self.altitude = Signal(altitude, unit="m", min=-5000, max=20_000, doc="Geopotential")
        self.T_sea_level = Signal(T_sea_level, unit="K", min=150, max=400, display_unit="degC")
        self.R = Constant(287.05287, unit="J/(kg.K)", doc="Gas constant of the standard's air")
        self.p = Variable(unit="Pa", start=ATM, display_unit="kPa")
        self.T = Variable(unit="K", start=288.15, display_unit="degC")
        self.rho = Variable(unit="kg/m3", start=SEA_LEVEL_DENSITY)

    def equations(self) -> Equations:
        below = ca.fmin(self.altitude, _TROPOPAUSE)
        above = self.altitude - below
        # The integral of dH/T from sea level, which one exponential turns into pressure.
        column = ca.log(self.T_sea_level / self.T) * (1 / LAPSE_RATE) + above / self.T
        yield self.T == self.T_sea_level - LAPSE_RATE * below
        yield self.p == ATM * ca.exp(-GRAVITY / self.R * column)
        yield self.rho == self.p / (self.R * self.T)
