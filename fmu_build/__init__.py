"""Models compiled to FMUs."""

from .building import build
from .completing import complete_python_fmu
from .platforms import PLATFORMS

__all__ = ["PLATFORMS", "build", "complete_python_fmu"]
