"""A water-to-air heater behind a bend."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..components.coil import FinnedCoil, bend_profile
from ..components.gas import AIR, MassFlowSource, Reservoir
from ..components.units import ATM, CELSIUS
from ..modelling import (
    Equations,
    Experiment,
    Input,
    Model,
    ModelError,
    Output,
    Parameter,
    Value,
    connect,
)
from .fitted import fitted

__all__ = ["FinnedHeater"]

ZONES = 5
"""The number of face zones, unless a profile is given."""
SKEW = math.log(3)
"""Assumed: the velocity behind the bend triples across the face."""


class FinnedHeater(Model):
    """A water-to-air finned-tube heater whose inflow is disturbed by a bend.

    The face is 600 × 800 mm. Turbulence raises the heat transfer of the first rows, and the
    uneven velocity lowers that of all. The two do not explain how low k is with six rows, so an
    empirical `h_factor` makes up the rest. From the paper Prehod toplote skozi rebraste površine
    pri motenem zračnem toku.

    Args:
        rows: The number of tube rows. The paper covers 1 to 6.
        profile: Velocities at points that stand for equal parts of the face, as a list or a grid,
            in any unit. By default, an assumed one. With a given profile, `h_factor` is 1.
        empirical: Take k/k₀ = p μ₁ᵃ μ₂ᵇ, as the paper does, in place of zones and turbulence.
    """

    def __init__(self, rows: int = 2, *, profile: Any = None, empirical: bool = False) -> None:
        self.experiment = Experiment(stop=120, step=0.1)
        self.m_air = Input(unit="kg/s", start=1.44, min=0)
        self.T_air_in = Input(unit="K", start=283.15, min=200, max=500, display_unit="degC")
        self.m_water = Input(unit="kg/s", start=1.0, min=0)
        self.T_water_in = Input(unit="K", start=353.15, min=CELSIUS, max=500, display_unit="degC")
        self.T_start = Parameter(283.15, unit="K", min=200, display_unit="degC", doc="Of the coil")
        self.k_ratio = Output(unit="1", doc="Overall coefficient over that in undisturbed air")
        self.heat = Output(unit="W", display_unit="kW", doc="Into the air")
        self.T_air_out = Output(unit="K", display_unit="degC", doc="Mixed")
        self.T_water_out = Output(unit="K", display_unit="degC", doc="Mixed")

        if empirical and profile is not None:
            raise ModelError("The empirical law takes no profile. Give only one of the two.")
        disturbance = self._empirical_law() if empirical else self._bend(profile)
        self.fan = MassFlowSource(self.m_air, self.T_air_in)
        self.coil = FinnedCoil(
            rows,
            m_water=self.m_water,
            T_water_in=self.T_water_in,
            face_area=0.6 * 0.8,
            T_start=self.T_start,
            **disturbance,
        )
        self.room = Reservoir(ATM, 293.15)

    def _bend(self, measured: Any) -> dict[str, Any]:
        fit = fitted("finned-heater" if measured is None else "finned-heater-one-row")
        self.disturbance = Input(
            unit="1", start=1, min=0, max=1, doc="0 in a straight duct, 1 behind the bend"
        )
        self.turbulence = Parameter(
            fit["turbulence"], unit="1", min=0, doc="Rise of h in the first row (fitted)"
        )
        self.h_factor = Parameter(
            fit.get("h_factor", 1.0), unit="1", min=0.01, doc="On h behind the bend (fitted)"
        )
        if measured is None:
            self.skew = Parameter(
                SKEW, unit="1", min=0, max=50, doc="ln of v's ratio across the face (assumed)"
            )
            profile: list[Value] = bend_profile(self.skew, ZONES)
        else:
            self.velocity = [Parameter(v, unit="1", min=0) for v in _velocities(measured)]
            profile = [*self.velocity]
        mean = sum(profile) / len(profile)
        return {
            "profile": [mean + self.disturbance * (v - mean) for v in profile],
            "turbulence": self.disturbance * self.turbulence,
            "h_factor": 1 + self.disturbance * (self.h_factor - 1),
        }

    def _empirical_law(self) -> dict[str, Any]:
        self.mu_1 = Parameter(1, unit="1", min=1e-3, doc="Measure of turbulence, 1 if undisturbed")
        self.mu_2 = Parameter(1, unit="1", min=1e-3, doc="Measure of unevenness, 1 if undisturbed")
        self.p = Parameter(1, unit="1", min=1e-3, doc="Factor (assumed)")
        self.a = Parameter(1, unit="1", doc="Exponent of mu_1 (assumed)")
        self.b = Parameter(-1, unit="1", doc="Exponent of mu_2 (assumed)")
        return {"k_factor": self.p * self.mu_1**self.a * self.mu_2**self.b}

    def equations(self) -> Equations:
        yield connect(self.fan.port, self.coil.a)
        yield connect(self.coil.b, self.room.port)
        yield self.k_ratio == self.coil.k / self.coil.k_0
        yield self.heat == self.coil.Q
        yield self.T_air_out == AIR.T_from_h(self.coil.b.h)
        yield self.T_water_out == self.coil.T_water_out


def _velocities(profile: Any) -> list[float]:
    problem = "A profile is a list or grid of velocities, none negative and not all zero."
    try:
        velocities = np.asarray(profile, dtype=float).ravel()
    except (TypeError, ValueError):
        raise ModelError(problem) from None
    if not (np.isfinite(velocities).all() and (velocities >= 0).all() and velocities.any()):
        raise ModelError(problem)
    return velocities.tolist()
