"""Models, and controllers in C, compiled to FMUs."""

from .build_fmu import build
from .python_backend.pythonfmu_xml import complete_python_fmu
from .toolchain.platforms import PLATFORMS
from .wrapping import wrap

__all__ = ["PLATFORMS", "build", "complete_python_fmu", "wrap"]
