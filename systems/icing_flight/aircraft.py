"""The flight, the engine that follows it, and one side of the bleed air with all that it feeds."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from ...components.air_conditioning import AirCyclePack, Cabin
from ...components.bleed import Flight
from ...components.blocks import Lag
from ...components.gas import PressureSensor
from ...components.icing import Cloud
from ...components.provenance import assume
from ...components.turbofan import Turbofan
from ...components.units import CELSIUS
from ...modelling import Equations, Input, Model, Parameter, Signal, Table, Value, connect
from ..bleed_air.interface import PRESSURE, TEMPERATURE, TRUTHS, Aircraft
from ..bleed_air.side import Side
from .wing import WING, Wing

STAGE_SENSOR: dict[str, dict[str, Any]] = {
    "p_low_sensed": {**PRESSURE, "doc": "At the compressor's low stage"}
}
"""The reading that a side has beyond those of `bleed-air`."""

FLIGHT_TRUTHS: dict[str, dict[str, Any]] = {
    **TRUTHS,
    **WING,
    "T_cabin": {**TEMPERATURE, "doc": "Of the cabin's air"},
    "p_cabin": {"unit": "Pa", "display_unit": "kPa", "doc": "Absolute"},
}
"""The attributes of the true values that a side in flight reports."""


def continuous_maximum(T: Value, drop: Value) -> Value:
    """The liquid water content of 14 CFR 25, appendix C, figure 1, in kg/m³.

    It is as digitised at icinganalysis.github.io, from −30 to 0 °C and for drops of 15 to 40 µm.
    Beyond that the edge's value is held.
    """
    return Table.from_file(Path(__file__).parents[1] / "data" / "icing-envelope.csv", "hold")(
        T, drop
    )


class Airborne(Model):
    """The inputs that describe the flight and the cloud, and the engine that follows them.

    Their start values are the point of Chyrva (2018, §4.10), in clear air.
    """

    def __init__(self) -> None:
        self.throttle = Input(unit="1", start=0.9, min=0, max=1, doc="0 at idle")
        self.altitude = Input(unit="m", start=5000, min=-500, max=13_000, doc="Pressure altitude")
        self.T_outside = Input(**TEMPERATURE, start=CELSIUS - 10, min=200, max=335, doc="Static")
        self.airspeed = Input(unit="m/s", start=120, min=0, max=280, doc="True")
        self.lwc = Input(
            unit="kg/m3", start=0, min=0, max=0.01, display_unit="g/m3", doc="Liquid water"
        )
        self.drop = Input(
            unit="m", start=20e-6, min=0, max=1e-4, display_unit="um", doc="Diameter of the drops"
        )
        self.maximum_cloud = Parameter(
            0.0, unit="1", min=0, max=5, doc="Share of the continuous maximum that is added to lwc"
        )
        self.m_demand = Parameter(0.33, unit="kg/s", min=0, max=1, doc="Of the pack (assumed)")
        self.flight = flight = Flight(self.altitude, self.T_outside, self.airspeed, fan_ratio=None)
        lwc = self.lwc + self.maximum_cloud * continuous_maximum(self.T_outside, self.drop)
        self.cloud = Cloud(self.airspeed, flight.p, self.T_outside, lwc, self.drop)
        self.engine = Turbofan(self.cloud.p_total, self.cloud.T_total, self.throttle)
        self.p_low = Signal(self.engine.low.p, **PRESSURE)
        self.T_low = Signal(self.engine.low.T, **TEMPERATURE)
        self.p_high = Signal(self.engine.high.p, **PRESSURE)
        self.T_high = Signal(self.engine.high.T, **TEMPERATURE)

    def equations(self) -> Equations:
        yield self.flight.fan_ratio == self.engine.fan_ratio


class FlightSide(Side):
    """A side with a pack and a cabin, the wing behind its holes, and a gauge on the low stage.

    The high stage's flap is wider than in `bleed-air`, since at idle it passes all of the air.
    """

    def __init__(self, aircraft: Airborne, T_trim: Value, p_trim: Value, *, cells: int) -> None:
        super().__init__(aircraft, T_trim, p_trim, flap_diameter=0.05)
        # The wing's slow steps would alias the pulses of this flow, and misread it near zero.
        self.wing_flow = Lag(self.holes.m_flow, 0.05, nominal=0.5)
        self.leading_edge = Wing(
            aircraft.cloud, self.wing_flow.y, self.spray_tube.T, self.holes.area, cells=cells
        )
        self.stage_gauge = PressureSensor(0.02)
        assert self.stage_gauge.tau is not None
        assume(self.stage_gauge.tau)
        values = {name: getattr(self.leading_edge, name) for name in WING}
        values |= {
            "T_cabin": self.cabin.T,
            "p_cabin": self.cabin.p,
            "p_low_sensed": self.stage_gauge.p,
        }
        for name, value in values.items():
            setattr(self, name, Signal(value, **(FLIGHT_TRUTHS | STAGE_SENSOR)[name]))

    def _add_conditioning(self, aircraft: Aircraft) -> None:
        self.cabin = Cabin(aircraft.flight)
        self.conditioning = AirCyclePack(aircraft.flight, aircraft.m_demand, self.cabin.heating)

    def equations(self) -> Equations:
        yield super().equations()
        yield connect(self.low.port, self.stage_gauge.port)
