"""The FMUs that cases run many times."""

from __future__ import annotations

from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp

from ..fmu_build import build


@cache
def _folder() -> TemporaryDirectory[str]:
    return TemporaryDirectory(prefix="ramair-")


@cache
def fmu(system: str, *, steady: bool | None = None) -> Path:
    """A system's FMU, built once, and as `run` builds it. It lasts as long as the process."""
    path = Path(mkdtemp(dir=_folder().name), f"{system}.fmu")
    return build(system, path, steady=steady, scenario=False)
