"""Calibrate parameters against measurements."""

from .fit_model import fit
from .result import Fit, FitWarning

__all__ = ["Fit", "FitWarning", "fit"]
