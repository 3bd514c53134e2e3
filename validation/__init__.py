"""Published tables and exact solutions beside our results."""

from .oracle import residuals
from .rows import Row
from .run_cases import validate

__all__ = ["Row", "residuals", "validate"]
