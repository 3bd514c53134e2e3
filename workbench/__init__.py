"""Checking, running, testing, co-simulating, qualifying, fitting and sweeping models and FMUs."""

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
    from .linearising import LinearModel, linearize
    from .plotting.time_series import plot
    from .qualifying import Qualification, qualify
    from .requirements import Verdict, matches, reaches, stays
    from .running.pacing import RunStatus
    from .running.recording import RunError
    from .running.run_model import run
    from .searching import WorstCase, worst_case
    from .serving import Panel, serve
    from .simulation import Saved, Simulation
    from .simulators import AccuracyWarning
    from .sweeping import plot_sweep, sweep
    from .tables import TableWarning, read_settings, write_table

__all__ = [
    "AccuracyWarning",
    "Comparison",
    "Differences",
    "Fit",
    "FitWarning",
    "LinearModel",
    "Panel",
    "Qualification",
    "Report",
    "RunError",
    "RunStatus",
    "Saved",
    "Simulation",
    "TableWarning",
    "Verdict",
    "WorstCase",
    "check",
    "compare",
    "cosim",
    "diagram",
    "fit",
    "linearize",
    "matches",
    "plot",
    "plot_sweep",
    "qualify",
    "reaches",
    "read_settings",
    "run",
    "serve",
    "stays",
    "sweep",
    "systems",
    "worst_case",
    "write_table",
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
    "requirements": ("Verdict", "matches", "reaches", "stays"),
    "linearising": ("LinearModel", "linearize"),
    "searching": ("WorstCase", "worst_case"),
    "serving": ("Panel", "serve"),
    "sweeping": ("plot_sweep", "sweep"),
    "tables": ("TableWarning", "read_settings", "write_table"),
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that a command does not wait for the libraries of the others."""
    for module, names in _MODULES.items():
        if name in names:
            return getattr(importlib.import_module(f".{module}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
