"""Run many cases on one built FMU."""

from .maps import plot_sweep
from .run_sweep import sweep

__all__ = ["plot_sweep", "sweep"]
