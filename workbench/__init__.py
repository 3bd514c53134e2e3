"""Checking, running, co-simulating, fitting and sweeping models and FMUs."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .checking import Report, check
    from .checking.catalogue import systems
    from .cosimulation import cosim
    from .diagrams import diagram
    from .fitting import Fit, FitWarning, fit
    from .plotting.time_series import plot
    from .running.pacing import RunStatus
    from .running.recording import RunError
    from .running.run_model import run
    from .simulators import AccuracyWarning
    from .sweeping import plot_sweep, sweep

__all__ = [
    "AccuracyWarning",
    "Fit",
    "FitWarning",
    "Report",
    "RunError",
    "RunStatus",
    "check",
    "cosim",
    "diagram",
    "fit",
    "plot",
    "plot_sweep",
    "run",
    "sweep",
    "systems",
]

_MODULES = {
    "simulators": ("AccuracyWarning",),
    "checking": ("Report", "check"),
    "cosimulation": ("cosim",),
    "diagrams": ("diagram",),
    "fitting": ("Fit", "FitWarning", "fit"),
    "checking.catalogue": ("systems",),
    "running.pacing": ("RunStatus",),
    "plotting.time_series": ("plot",),
    "running.recording": ("RunError",),
    "running.run_model": ("run",),
    "sweeping": ("plot_sweep", "sweep"),
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that a command does not wait for the libraries of the others."""
    for module, names in _MODULES.items():
        if name in names:
            return getattr(importlib.import_module(f".{module}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
