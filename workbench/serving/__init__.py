"""A virtual rig: a live panel, a CAN bus, and a JSON interface, all on one `Simulation`."""

from .serve_model import Panel, serve

__all__ = ["Panel", "serve"]
