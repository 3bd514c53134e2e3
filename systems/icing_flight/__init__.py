"""One side of the bleed air in a whole flight: with its engine, its pack and its wing."""

from .closed_loop import IcingFlight
from .rig import IcingFlightPlant

__all__ = ["IcingFlight", "IcingFlightPlant"]
