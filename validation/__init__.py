"""Published tables and exact solutions beside our results."""

from .rows import Row
from .run_cases import validate

__all__ = ["Row", "validate"]
