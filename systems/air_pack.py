"""An air-conditioning pack with its cabin."""

from __future__ import annotations

from typing import Any

from ..components.air_conditioning import AirCyclePack, Cabin
from ..components.bleed import Flight
from ..components.gas import Reservoir
from ..components.units import CELSIUS
from ..modelling import Equations, Experiment, Input, Model, Output, connect

__all__ = ["AirPack"]


class AirPack(Model):
    """An air cycle machine on a fixed supply of bleed air, and the cabin that it conditions.

    It starts from steady state, on the ground on a standard day. In the default run it is off from
    20 to 80 s. All sizes are assumed.
    """

    def __init__(self) -> None:
        hot: dict[str, Any] = {"unit": "K", "display_unit": "degC"}
        self.pack_on = Input(start=True, doc="Otherwise its valve is shut")
        self.m_demand = Input(unit="kg/s", start=0.33, min=0, max=1, doc="While it is on (assumed)")
        self.p_supply = Input(unit="Pa", start=3.95e5, min=1e4, max=1e6, display_unit="bar")
        self.T_supply = Input(**hot, start=CELSIUS + 180, min=200, max=800)
        self.altitude = Input(unit="m", start=0, min=-500, max=13_000, doc="Pressure altitude")
        self.T_outside = Input(**hot, start=CELSIUS + 15, min=200, max=335, doc="Static")
        self.airspeed = Input(unit="m/s", start=0, min=0, max=280, doc="True")
        self.heat_load = Input(unit="W", start=5e3, display_unit="kW", doc="In the cabin (assumed)")
        self.T_cabin = Output(**hot)
        self.p_cabin = Output(unit="Pa", display_unit="kPa")
        self.T_turbine = Output(**hot, doc="Behind the turbine, ahead of the bypass")
        self.m_flow = Output(unit="kg/s", doc="From the supply")
        self.speed = Output(unit="rad/s", display_unit="rpm", doc="Of the shaft")

        self.flight = Flight(self.altitude, self.T_outside, self.airspeed)
        self.supply = Reservoir(self.p_supply, self.T_supply)
        self.cabin = Cabin(self.flight, self.heat_load)
        self.pack = AirCyclePack(self.flight, self.pack_on * self.m_demand, self.cabin.heating)
        switch = {"pack_on": [(0, 1), (20, 0), (80, 1)]}
        self.experiment = Experiment(
            stop=140, step=0.1, solver_step=0.005, inputs=switch, steady=True
        )

    def equations(self) -> Equations:
        yield connect(self.supply.port, self.pack.a)
        yield connect(self.pack.b, self.cabin.port)
        yield self.T_cabin == self.cabin.T
        yield self.p_cabin == self.cabin.p
        yield self.T_turbine == self.pack.T_turbine
        yield self.m_flow == self.pack.m_flow
        yield self.speed == self.pack.rotor.w
