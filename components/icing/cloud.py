"""The air and the drops that a body flies through."""

from __future__ import annotations

import casadi as ca

from ...modelling import Equations, Model, Parameter, Signal, Value, Variable
from ..gas import AIR
from ..units import CELSIUS
from . import water

_K = 1.4
_CP = _K / (_K - 1) * AIR.R
_THIN = 1e-5  # kg/m³: the water content from which the air is saturated


class Cloud(Model):
    """Air with drops of one size, as it meets a body below the speed of sound.

    The drops are liquid and at the air's temperature. Among them the air is saturated over water.
    With no drops it is clear air, of the relative humidity `humidity_clear`.

    Args:
        p, T: Static.
        lwc: The liquid water content, in kg/m³.
        drop: The drops' diameter, in m. For a real cloud, give the median volume diameter.
    """

    def __init__(self, airspeed: Value, p: Value, T: Value, lwc: Value, drop: Value) -> None:
        self.airspeed = Signal(airspeed, unit="m/s", min=0, doc="True airspeed")
        self.p = Signal(p, unit="Pa", min=1, display_unit="kPa", doc="Static")
        self.T = Signal(T, unit="K", min=150, display_unit="degC", doc="Static")
        self.lwc = Signal(lwc, unit="kg/m3", min=0, doc="Liquid water content")
        self.drop = Signal(drop, unit="m", min=0, doc="Diameter of the drops")
        self.humidity_clear = Parameter(
            0.5, unit="1", min=0, max=1, doc="Relative, of air without drops (assumed)"
        )
        self.T_total = Variable(unit="K", start=CELSIUS, display_unit="degC")
        self.p_total = Variable(unit="Pa", start=1e5, display_unit="kPa")
        self.density = Variable(unit="kg/m3", start=1.0, doc="Of the air")
        self.vapour = Variable(unit="1", nominal=1e-3, doc="Its share of the pressure")
        self.h_drops = Variable(unit="J/kg", doc="Over water at rest at 0 °C, with their speed")

    def equations(self) -> Equations:
        ram, clear = self.T_total / self.T, self.humidity_clear
        humidity = clear + (1 - clear) * ca.fmin(self.lwc / _THIN, 1)
        yield self.T_total == self.T + self.airspeed**2 / (2 * _CP)
        yield self.p_total == self.p * ram**3 * ca.sqrt(ram)
        yield self.density == AIR.density(self.p, self.T)
        yield self.vapour == humidity * water.pressure_over_water(self.T) / self.p
        yield self.h_drops == water.C_LIQUID * (self.T - CELSIUS) + self.airspeed**2 / 2
