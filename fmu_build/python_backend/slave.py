"""What runs inside an FMU of the python backend."""

from __future__ import annotations

import atexit
import ctypes
import math
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from pythonfmu import Fmi2Slave
from pythonfmu.enums import Fmi2Status

from ...modelling.errors import RamairError
from ..package.variables import FmuVariable
from ..reference import ReferenceSolver
from .model_format import MODEL_FILE, read_model


def keep_alive(*objects: object) -> None:
    """Make up for references that pythonfmu 0.7 gives up without owning them."""
    for each in objects:
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(each))


def _shut_down(library: Path) -> None:
    """Left loaded until the process ends, pythonfmu's Linux library frees its state twice."""
    with suppress(OSError):  # it has been unloaded, which is safe
        ctypes.PyDLL(str(library), os.RTLD_NOLOAD).finalizePythonInterpreter()


def _as_format(text: str) -> str:
    return text.replace("%", "%%").replace("#", "##")


class ReferenceSlave(Fmi2Slave):
    """A model on the reference solver. pythonfmu logs an exception, and returns fmi2Fatal."""

    def __init__(self, **arguments: Any) -> None:
        super().__init__(**arguments)
        stored = Path(arguments["resources"], MODEL_FILE).read_bytes()
        dae, self._variables, self.modelName = read_model(stored)
        if sys.platform == "linux" and sys.orig_argv:  # else the library has started this Python
            folder = Path(arguments["resources"]).parent / "binaries" / "linux64"
            atexit.register(_shut_down, folder / f"{self.modelName}.so")
        self._solver = ReferenceSolver(dae, warn=self._warn)
        self._readers: dict[tuple[int, ...], Callable[[], np.ndarray]] = {}
        self._given: dict[FmuVariable, float] = {}
        self._warnings: set[str] = set()
        self._start, self._stop = 0.0, math.inf
        self._initialised = self._stepping = False

    def setup_experiment(self, start_time: float, stop_time: Any, tolerance: Any) -> None:
        self._start, self._initialised = start_time, False
        self._stop = math.inf if stop_time is None else stop_time

    def exit_initialization_mode(self) -> None:
        with self._reporting():
            self._initialise()
        self._stepping = True

    def do_step(self, current_time: float, step_size: float) -> bool:
        with self._reporting():
            if not self._stepping:
                raise RamairError("fmi2DoStep is not allowed before fmi2ExitInitializationMode.")
            now = self._solver.time
            rounding = 3e-7 * abs(now)  # of an importer that counts in single precision
            is_next = abs(current_time - now) <= max(step_size / 2, rounding)
            if not (0 <= step_size < math.inf and is_next):
                raise RamairError(
                    f"Cannot step by {step_size} s from {current_time} s: the model is at {now} s."
                )
            if current_time + step_size > self._stop + max(1e-3 * step_size, rounding):
                raise RamairError(
                    f"fmi2DoStep would pass the stop time, {self._stop:.12g} s, given to "
                    "fmi2SetupExperiment."
                )
            if step_size:
                self._solver.advance(current_time + step_size)
        return True

    def get_real(self, vrs: list[int]) -> list[float]:
        return self._get(vrs, float)

    def get_integer(self, vrs: list[int]) -> list[int]:
        return [round(value) for value in self._get(vrs, int)]

    def get_boolean(self, vrs: list[int]) -> list[bool]:
        return [value != 0 for value in self._get(vrs, bool)]

    def set_real(self, vrs: list[int], values: list[float]) -> None:
        self._set(vrs, float, values)

    def set_integer(self, vrs: list[int], values: list[int]) -> None:
        self._set(vrs, int, values)

    def set_boolean(self, vrs: list[int], values: list[bool]) -> None:
        self._set(vrs, bool, values)

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        """After an exception pythonfmu frees this object twice, and logs the text as a format."""
        try:
            yield
        except Exception as error:
            keep_alive(self, type(self), self.log_queue)
            text = str(error) if isinstance(error, RamairError) else repr(error)
            raise RamairError(_as_format(text)) from None

    def _warn(self, text: str) -> None:
        if text not in self._warnings:
            self._warnings.add(text)
            self.log(_as_format(text), Fmi2Status.warning)

    def _initialise(self) -> None:
        if not self._initialised:
            self._solver.initialise(self._start)
            self._initialised = True

    def _find(self, reference: int, dtype: type) -> FmuVariable:
        known = 0 <= reference < len(self._variables)
        if not known or self._variables[reference].var.attributes.dtype is not dtype:
            raise RamairError(f"No {dtype.__name__} variable has the value reference {reference}.")
        return self._variables[reference]

    def _get(self, references: Sequence[int], dtype: type) -> list[float]:
        wanted = tuple(references)
        with self._reporting():
            variables = [self._find(reference, dtype).var for reference in wanted]
            if wanted not in self._readers:
                self._readers[wanted] = self._solver.reader(variables)
            self._initialise()
            return self._readers[wanted]().tolist()

    def _set(self, references: Sequence[int], dtype: type, values: Sequence[float]) -> None:
        with self._reporting():
            for reference, value in zip(references, values, strict=True):
                variable = self._find(reference, dtype)
                last = self._given.get(variable, variable.start) if self._stepping else None
                self._given[variable] = variable.admit(float(value), last, self._warn)
                self._solver.set(variable.var, self._given[variable])
                self._initialised = self._stepping
