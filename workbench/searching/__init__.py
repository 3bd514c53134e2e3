"""Search conditions and fault times for the least margin."""

from .worst import WorstCase, worst_case

__all__ = ["WorstCase", "worst_case"]
