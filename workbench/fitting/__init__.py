"""Calibrate parameters against measurements."""

from .fit_model import fit
from .result import Comparison, Fit, FitWarning

__all__ = ["Comparison", "Fit", "FitWarning", "fit"]
