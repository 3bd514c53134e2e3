"""One interface for stepping a model: an FMU that FMPy loads, or the reference solver."""

from .base import TIME, AccuracyWarning, Defaults, RunEnded, Signal, Simulator
from .fmu import FmuSimulator
from .targets import is_fmu, open_simulator

__all__ = [
    "TIME",
    "AccuracyWarning",
    "Defaults",
    "FmuSimulator",
    "RunEnded",
    "Signal",
    "Simulator",
    "is_fmu",
    "open_simulator",
]
