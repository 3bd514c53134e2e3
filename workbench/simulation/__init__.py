"""A run that its caller steps: set, advance and read, with controllers and timed faults."""

from .stepwise import Saved, Simulation

__all__ = ["Saved", "Simulation"]
