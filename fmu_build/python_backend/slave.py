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


class ReferenceSlave(Fmi2Slave):
    """A model on the reference solver. pythonfmu logs an exception, and returns fmi2Fatal."""

    def __init__(self, **arguments: Any) -> None:
        super().__init__(**arguments)
        stored = Path(arguments["resources"], MODEL_FILE).read_bytes()
        dae, self._variables, self.modelName = read_model(stored)
        if sys.platform == "linux" and sys.orig_argv:  # else the library has started this Python
            folder = Path(arguments["resources"]).parent / "binaries" / "linux64"
            atexit.register(_shut_down, folder / f"{self.modelName}.so")
        self._solver = ReferenceSolver(dae)
        self._readers: dict[tuple[int, ...], Callable[[], np.ndarray]] = {}
        self._start = 0.0
        self._initialised = self._stepping = False

    def setup_experiment(self, start_time: float, stop_time: Any, tolerance: Any) -> None:
        self._start, self._initialised = start_time, False

    def exit_initialization_mode(self) -> None:
        with self._reporting():
            self._initialise()
        self._stepping = True

    def do_step(self, current_time: float, step_size: float) -> bool:
        with self._reporting():
            if not self._stepping:
                raise RamairError("fmi2DoStep is not allowed before fmi2ExitInitializationMode.")
            now = self._solver.time
            if not (step_size < math.inf and abs(current_time - now) < step_size / 2):
                raise RamairError(
                    f"Cannot step by {step_size} s from {current_time} s: the model is at {now} s."
                )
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
            raise RamairError(text.replace("%", "%%").replace("#", "##")) from None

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
                variable.admit(value, self._stepping)
                self._solver.set(variable.var, float(value))
                self._initialised = self._stepping
