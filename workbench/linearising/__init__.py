"""Linear models at an instant of a run."""

from .linear_model import LinearModel
from .linearize_model import linearize

__all__ = ["LinearModel", "linearize"]
