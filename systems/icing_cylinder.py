"""An unheated cylinder in a supercooled cloud."""

from __future__ import annotations

from ..components.icing import Cloud, StagnationLine, WetSurface
from ..components.provenance import assume
from ..components.units import CELSIUS
from ..modelling import Equations, Experiment, Input, Model, Output, Parameter

__all__ = ["IcingCylinder"]


class IcingCylinder(Model):
    """Ice and temperature at the stagnation line of an unheated cylinder, after Messinger (1953).

    It starts at its temperature of equilibrium. In the default run the cloud thickens, so that
    rime turns into glaze.
    """

    def __init__(self) -> None:
        self.airspeed = Input(unit="m/s", start=100, min=0, max=280, doc="True airspeed")
        self.T_air = Input(
            unit="K", start=CELSIUS - 15, min=200, max=335, display_unit="degC", doc="Static"
        )
        self.p_air = Input(unit="Pa", start=74.7e3, min=1e4, display_unit="kPa", doc="Static")
        self.lwc = Input(
            unit="kg/m3", start=2e-4, min=0, max=0.01, display_unit="g/m3", doc="Liquid water"
        )
        self.drop = Input(
            unit="m", start=15e-6, min=0, max=1e-4, display_unit="um", doc="Diameter of the drops"
        )
        self.diameter = Parameter(0.09525, unit="m", min=1e-4, display_unit="mm")
        self.T_surface = Output(unit="K", display_unit="degC")
        self.freezing_fraction = Output(unit="1", doc="Of the water that strikes")
        self.ice = Output(unit="m", display_unit="mm", doc="Thickness")
        self.beta = Output(unit="1", doc="The share of the drops ahead that strike")

        self.cloud = Cloud(self.airspeed, self.p_air, self.T_air, self.lwc, self.drop)
        self.line = StagnationLine(self.cloud, self.diameter)
        self.surface = WetSurface(self.cloud, 1.0, 200.0, self.line.alpha, self.line.catch)
        assume(self.surface.capacity)
        thickening = [(0, 2e-4), (60, 2e-4), (120, 8e-4)]
        self.experiment = Experiment(
            stop=180, step=0.1, solver_step=0.01, inputs={"lwc": thickening}, steady=True
        )

    def equations(self) -> Equations:
        yield self.T_surface == self.surface.T
        yield self.freezing_fraction == self.surface.freezing_fraction
        yield self.ice == self.surface.ice
        yield self.beta == self.line.beta
