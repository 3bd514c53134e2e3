"""What passes between the flight, a side and its controllers, declared once for all systems."""

from __future__ import annotations

from typing import Any, Protocol

from ...components.bleed import Flight
from ...components.units import CELSIUS, KGF_CM2
from ...modelling import Input, Model, Variable

T_NORMAL, T_ICING = CELSIUS + 180, CELSIUS + 230
"""The supply's set points without and with ice protection."""

ANNOUNCED = [(0, 0), (20, 1)]
"""When the default scenario asks for ice protection."""

TEMPERATURE: dict[str, Any] = {"unit": "K", "display_unit": "degC"}
PRESSURE: dict[str, Any] = {"unit": "Pa", "display_unit": "bar"}

COMMANDS = {
    "bleed_on": "27 V on the pressure regulator; without it the side shuts off",
    "high_stage": "27 V opens the high stage's flap; without it the flap shuts",
    "louvre_open": "27 V drives the louvre towards open",
    "louvre_close": "27 V drives the louvre towards shut",
    "fill": "27 V on the ice valve's fill solenoid, which opens the valve",
    "vent": "27 V on the ice valve's vent solenoid; without it the valve closes",
}
FAULTS = {
    "louvre_jammed": "Fault: the louvre stays where it is",
    "fast_opening": "Fault: the ice valve opens too fast",
    "flap_stuck": "Fault: the high stage's flap stays where it is",
    "duct_leak": "Fault: the supply duct leaks into the bay",
    "sensor_failed": "Fault: the supply's temperature sensor reads off its scale",
}
SENSORS: dict[str, dict[str, Any]] = {
    "T_supply_sensed": {**TEMPERATURE, "doc": "Behind the exchanger"},
    "p_supply_sensed": {**PRESSURE, "doc": "Behind the exchanger"},
    "m_supply_sensed": {"unit": "kg/s", "doc": "Through the supply duct"},
    "p_ice_sensed": {**PRESSURE, "doc": "Behind the ice valve"},
    "p_ambient_sensed": {**PRESSURE, "doc": "Air data: static pressure"},
    "T_outside_sensed": {**TEMPERATURE, "doc": "Air data: static"},
    "airspeed_sensed": {"unit": "m/s", "doc": "Air data: true airspeed"},
}
"""The attributes of each reading."""

TRUTHS: dict[str, dict[str, Any]] = {
    "T_supply": {**TEMPERATURE, "doc": "Of the air behind the exchanger"},
    "p_supply": {**PRESSURE, "doc": "Absolute, behind the exchanger"},
    "p_ice": {**PRESSURE, "doc": "Absolute, behind the ice valve"},
    "m_ice": {"unit": "kg/s", "doc": "Through the ice valve"},
    "m_conditioning": {"unit": "kg/s", "doc": "To air conditioning"},
    "T_bay": {**TEMPERATURE, "doc": "Around the equipment"},
}
"""The attributes of the true values that a side reports."""


class Aircraft(Protocol):
    """What a side needs of its surroundings: the flight, the engine's stages and the demand."""

    @property
    def flight(self) -> Flight: ...
    @property
    def p_low(self) -> Variable: ...
    @property
    def T_low(self) -> Variable: ...
    @property
    def p_high(self) -> Variable: ...
    @property
    def T_high(self) -> Variable: ...
    @property
    def m_demand(self) -> Variable: ...


class InFlight(Model):
    """The inputs that describe the flight and the engine. They start at the default scenario."""

    def __init__(self) -> None:
        self.altitude = Input(unit="m", start=5000, min=-500, max=13_000, doc="Pressure altitude")
        self.T_outside = Input(**TEMPERATURE, start=CELSIUS - 10, min=200, max=335, doc="Static")
        self.airspeed = Input(unit="m/s", start=120, min=0, max=280, doc="True (assumed)")
        self.fan_ratio = Input(unit="1", start=1.55, min=1, max=2, doc="Of pressures (assumed)")
        stage = {"min": 1e4, "max": 4e6, **PRESSURE}, {"min": 200, "max": 800, **TEMPERATURE}
        self.p_low = Input(**stage[0], start=7.5 * KGF_CM2, doc="Low stage, absolute")
        self.T_low = Input(**stage[1], start=CELSIUS + 348, doc="Low stage")
        self.p_high = Input(**stage[0], start=15 * KGF_CM2, doc="High stage, absolute")
        self.T_high = Input(**stage[1], start=CELSIUS + 446, doc="High stage")
        self.m_demand = Input(
            unit="kg/s", start=0.33, min=0, max=1, doc="Of air conditioning, a side (assumed)"
        )
        self.flight = Flight(self.altitude, self.T_outside, self.airspeed, fan_ratio=self.fan_ratio)
