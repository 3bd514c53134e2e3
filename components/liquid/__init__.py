"""Water, glycol and oil, and the parts of hydraulic and cooling circuits."""

from .cylinder import Cylinder
from .pipe import Pipe
from .ports import LiquidPort, TwoPort
from .properties import GLYCOL, OIL, WATER, Liquid
from .pumps import DisplacementPump, Pump
from .restrictions import (
    CheckValve,
    ControlValve,
    Orifice,
    ReliefValve,
    Resistance,
    Restriction,
    SpoolValve,
)
from .sensors import FlowSensor, PressureSensor, TemperatureSensor
from .sources import MassFlowSource, Reservoir
from .storage import Accumulator, Tank, Volume

__all__ = [
    "GLYCOL",
    "OIL",
    "WATER",
    "Accumulator",
    "CheckValve",
    "ControlValve",
    "Cylinder",
    "DisplacementPump",
    "FlowSensor",
    "Liquid",
    "LiquidPort",
    "MassFlowSource",
    "Orifice",
    "Pipe",
    "PressureSensor",
    "Pump",
    "ReliefValve",
    "Reservoir",
    "Resistance",
    "Restriction",
    "SpoolValve",
    "Tank",
    "TemperatureSensor",
    "TwoPort",
    "Volume",
]
