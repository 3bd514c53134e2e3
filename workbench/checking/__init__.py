"""What a model or an FMU consists of."""

from .check_model import check
from .report import Report

__all__ = ["Report", "check"]
