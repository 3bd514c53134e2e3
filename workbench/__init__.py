"""Checking, running, co-simulating, qualifying, fitting and sweeping models and FMUs."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .checking import Report, check
    from .checking.catalogue import systems
    from .comparing import Differences, compare
    from .cosimulation import cosim
    from .diagrams import diagram
    from .fitting import Comparison, Fit, FitWarning, fit
    from .plotting.time_series import plot
    from .qualifying import Qualification, qualify
    from .running.pacing import RunStatus
    from .running.recording import RunError
    from .running.run_model import run
    from .simulation import Saved, Simulation
    from .simulators import AccuracyWarning
    from .sweeping import plot_sweep, sweep
    from .tables import TableWarning, read_settings

__all__ = [
    "AccuracyWarning",
    "Comparison",
    "Differences",
    "Fit",
    "FitWarning",
    "Qualification",
    "Report",
    "RunError",
    "RunStatus",
    "Saved",
    "Simulation",
    "TableWarning",
    "check",
    "compare",
    "cosim",
    "diagram",
    "fit",
    "plot",
    "plot_sweep",
    "qualify",
    "read_settings",
    "run",
    "sweep",
    "systems",
]

_MODULES = {
    "simulators": ("AccuracyWarning",),
    "checking": ("Report", "check"),
    "comparing": ("Differences", "compare"),
    "cosimulation": ("cosim",),
    "diagrams": ("diagram",),
    "fitting": ("Comparison", "Fit", "FitWarning", "fit"),
    "checking.catalogue": ("systems",),
    "running.pacing": ("RunStatus",),
    "plotting.time_series": ("plot",),
    "qualifying": ("Qualification", "qualify"),
    "running.recording": ("RunError",),
    "running.run_model": ("run",),
    "simulation": ("Saved", "Simulation"),
    "sweeping": ("plot_sweep", "sweep"),
    "tables": ("TableWarning", "read_settings"),
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that a command does not wait for the libraries of the others."""
    for module, names in _MODULES.items():
        if name in names:
            return getattr(importlib.import_module(f".{module}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
