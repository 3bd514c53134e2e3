"""The register of the fits whose results ship with the systems."""

from __future__ import annotations

import inspect
import json
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..fmu_build.files import replacing
from ..modelling.errors import RamairError
from ..systems import fitted as stored
from ..workbench.fitting import FitWarning, fit
from .rows import cases

Fitter = Callable[[], Mapping[str, Any]]


@dataclass(frozen=True)
class Calibration:
    name: str
    function: Fitter
    tolerance: float

    def _values(self) -> dict[str, np.ndarray]:
        values = {key: np.asarray(value, dtype=float) for key, value in self.function().items()}
        for key, value in values.items():
            if not np.isfinite(value).all():
                raise RamairError(f"The fit {self.name!r} gave {key} = {value}.")
        return values

    def regenerate(self) -> None:
        """Fit again, and replace the stored file."""
        summary = (inspect.getdoc(self.function) or self.name).partition("\n\n")[0]
        lines = [f"# {line}" for line in summary.splitlines()]
        lines += [f"# Written by `python -m ramair.validation.refit {self.name}`. Values are SI."]
        lines += [f"version = {stored.VERSION}", "", "[values]"]
        lines += [f"{json.dumps(key)} = {_text(value)}" for key, value in self._values().items()]
        with replacing(stored.FOLDER / f"{self.name}.toml") as path:
            path.write_text("\n".join(lines) + "\n", encoding="utf-8", newline="\n")

    def differences(self) -> list[str]:
        """Fit again, and describe each value that differs from the stored one."""
        old, new = stored.fitted(self.name), self._values()
        found = [f"{key} is stored, but not fitted" for key in old if key not in new]
        for key, value in new.items():
            if key not in old:
                found.append(f"{key} is fitted, but not stored")
            elif np.shape(old[key]) != value.shape or not np.allclose(
                old[key], value, rtol=self.tolerance, atol=0
            ):
                found.append(f"{key} is stored as {old[key]}, but the fit gives {_text(value)}")
        return found


def _text(value: np.ndarray) -> str:
    return f"[{', '.join(map(_text, value))}]" if value.ndim else repr(float(f"{value:.7g}"))


def matching(*arguments: Any, **options: Any) -> dict[str, float]:
    """The values of a `fit` that has as many unknowns as measurements, and so meets them all."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "There are no more measurements", FitWarning)
        return fit(*arguments, **options).values


_CALIBRATIONS: dict[str, Calibration] = {}


def calibration(name: str, *, tolerance: float = 1e-3) -> Callable[[Fitter], Fitter]:
    """Register a function that returns the values of `systems/fitted/<name>.toml`.

    A stored value is up to date while the function's is within the relative `tolerance` of it.
    """

    def register(function: Fitter) -> Fitter:
        _CALIBRATIONS[name] = Calibration(name, function, tolerance)
        return function

    return register


def calibrations() -> dict[str, Calibration]:
    """The calibrations of every module in `cases`, in the order of their definition."""
    cases()
    return dict(_CALIBRATIONS)
